"""`railbench emulate measurer`, or a kit file's measurers, in real time."""

import json
import math
from contextlib import closing
from ipaddress import IPv4Address
from pathlib import Path

import tomli_w

from railbench.errors import InputError
from railbench.measurer.kit import FIRST_ID, Kit, load_kit
from railbench.station import load_keys
from railbench.station.urls import udp_address
from railbench_hil.bench import Bench
from railbench_hil.emulation.bridges import PtyBridge, UdpBridge
from railbench_hil.emulation.realtime import RealTime
from railbench_hil.emulation.serving import serve, stop_on_signals
from railbench_hil.emulation.session import write_whole
from railbench_hil.measurer import Measurer

# Volts, amperes, and amperes of return current.
_FIRST_SIGNALS = (10, 1, 500)


class _Controls:
    """What typed lines can do to a measurer."""

    def __init__(self, measurer: Measurer) -> None:
        self._measurer = measurer
        board = measurer.board
        self.power_off, self.power_on, self.hang = board.power_off, board.power_on, board.hang

    def apply(self, volts: float, amps: float, return_amps: float) -> None:
        if not math.isfinite(volts + amps + return_amps):
            raise InputError("write three finite numbers, as in: measurer apply 10 1 500")
        self._measurer.apply(volts, amps, return_amps)


def emulate_measurers(
    path: Path | None,
    *,
    keys: Path | None,
    links: Path | None,
    tier: str,
    seed: int,
    free_ports: bool,
    faults: bool,
    seconds: float | None,
    as_json: bool,
) -> None:
    """With no kit file, one measurer with no key."""
    if path and links and links.exists() and links.samefile(path):
        raise InputError(f"{links}: is the kit file itself. Give --links another name.")
    kit = load_kit(path) if path else _one_measurer(tier)
    secrets = load_keys(kit, keys)
    stop = stop_on_signals()
    with Bench(seed, tier=tier, record=False) as bench, closing(RealTime(bench)) as real_time:
        bench.logic.power_off()
        ports = {}
        for name, spec in kit.measurers.items():
            address = udp_address(spec.link)
            options = spec.model_dump() | {"link": "udp" if address else "serial"}
            measurer = bench.measurer(keyed=False, key=secrets.key_of(name), **options)
            measurer.apply(*_FIRST_SIGNALS)
            console = link = real_time.add(PtyBridge(measurer.board))
            if address:
                if free_ports or not path or not IPv4Address(address[0]).is_loopback:
                    address = ("127.0.0.1", 0)
                link = real_time.add(UdpBridge(bench.lan("A"), measurer.endpoint, address))
            ports[name] = {"link": link, "console": console}
        bench.run(ms=200)
        if links is not None:
            write_whole(links, _kit_text(kit, keys or kit.keys, ports))
        _announce(bench.tier, ports, as_json)
        controls = {name: _Controls(each) for name, each in bench.measurers.items()}
        for _ in serve(bench, real_time, stop, seconds, faults, controls):
            pass


def _one_measurer(tier: str) -> Kit:
    networked = {"board": "w5500-evb-pico", "link": "udp://127.0.0.1:47201"}
    settings = {"id": FIRST_ID} | (networked if tier == "virtual" else {"link": "USB"})
    return Kit.model_validate({"format": 1, "measurers": {"measurer": settings}})


def _kit_text(kit: Kit, keys: Path | None, ports: dict[str, dict[str, str]]) -> str:
    measurers = {
        name: spec.model_dump(exclude={"name"}) | {"link": ports[name]["link"]}
        for name, spec in kit.measurers.items()
    }
    keyed = {"keys": str(keys.absolute())} if keys else {}
    return tomli_w.dumps({"format": 1, **keyed, "measurers": measurers})


def _announce(tier: str, ports: dict[str, dict[str, str]], as_json: bool) -> None:
    if as_json:
        print(json.dumps({"tier": tier, "measurers": ports}), flush=True)
        return
    for name, each in ports.items():
        print(f"{name}: link {each['link']}, console {each['console']}")
    given = "{} V, {} A and {} A of return current".format(*_FIRST_SIGNALS)
    print(f"The boards are emulated, and are given {given}. Ctrl-C stops them.", flush=True)
