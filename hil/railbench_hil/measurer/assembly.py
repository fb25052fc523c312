"""Builds a measurer: its board, its records and its front end."""

from collections.abc import Callable
from random import Random
from typing import Any

from railbench.boards import load_board
from railbench.files.reading import validated
from railbench.measurer.kit import FIRST_ID, MeasurerSpec
from railbench.measurer.records import measurer_records
from railbench.provision.sources import program_files
from railbench.station.urls import udp_address
from railbench_hil.core.errors import BenchError
from railbench_hil.emulated.factory import (
    LAN_SETTINGS,
    TERMINAL_PORT,
    WIFI,
    BoardFactory,
    ClockSettings,
    attach,
    stand_in_link,
)
from railbench_hil.emulated.lans.lan import url_of
from railbench_hil.measurer.adc import AdcModel
from railbench_hil.measurer.adc_feed import LATENCY_US, AdcFeed
from railbench_hil.measurer.front_end import FrontEnd, Parts
from railbench_hil.measurer.handle import Measurer
from railbench_protocol.messages import KEY_BYTES

# Shares of an ESP32's reads. No rates are published: these spoil one every 0.2 s, and every 2 s.
_BAD_READS_ON_WIFI, _BAD_READS = 5e-4, 5e-5


def assemble(
    factory: BoardFactory, run: Callable[[float], None], others: int, options: dict[str, Any]
) -> Measurer:
    """`run` lets bench time pass, and `others` counts the bench's measurers so far."""
    clock = ClockSettings.take_from(options)
    parts, folder = options.pop("parts", None) or Parts(), options.pop("firmware", None)
    keyed, key = options.pop("keyed", True), options.pop("key", None)
    spec = _spec(factory, others, options)
    if keyed and key is None:
        key = Random(f"{factory.seed}/key/{spec.name}").randbytes(KEY_BYTES)
    program = program_files("measurer", folder)

    model, lan, serial = load_board(spec.board), factory.lans["A"], udp_address(spec.link) is None
    island, endpoint = factory.scheduler.add_island(LATENCY_US), (lan.lease(), TERMINAL_PORT)
    placed = spec if serial else spec.model_copy(update={"link": url_of(endpoint)})
    files = program | measurer_records(placed, LAN_SETTINGS, key, WIFI)
    board = factory.board(spec.name, model, files, island, endpoint[0], clock)
    attach(board, lan, endpoint, serial)
    seed = Random(f"{factory.seed}/front end/{spec.name}").getrandbits(64)
    converter = AdcModel(model.port, parts.adc_offset_mv, seed)
    if model.port == "esp32":
        on_wifi = not serial and model.network and model.network.driver == "wlan"
        converter.spoil(_BAD_READS_ON_WIFI if on_wifi else _BAD_READS)
    probes = AdcFeed(board, FrontEnd(parts, seed), converter, factory.scheduler)
    return Measurer(factory, run, spec, key, board, endpoint, probes)


def _spec(factory: BoardFactory, others: int, options: dict[str, Any]) -> MeasurerSpec:
    link = stand_in_link(options["board"], options.pop("link", None))
    settings = {"name": f"measurer-{others + 1}", "id": FIRST_ID + others, "link": link, **options}
    spec = validated(MeasurerSpec, settings, "bench.measurer")
    if spec.name in {board.name for board in factory.boards}:
        raise BenchError(f"the bench has a board named {spec.name} already")
    return spec
