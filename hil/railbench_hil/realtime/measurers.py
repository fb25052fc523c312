"""`railbench emulate measurer`, or a kit file's measurers, in real time."""

import math
from collections.abc import Iterator
from ipaddress import IPv4Address
from pathlib import Path

import tomli_w

from railbench.errors import InputError
from railbench.measurer.kit import FIRST_ID, Kit, load_kit
from railbench.station import load_keys
from railbench.station.urls import udp_address
from railbench_hil.measurer import Measurer
from railbench_hil.realtime.bridges import PtyBridge, UdpBridge
from railbench_hil.realtime.serving import EmulateOptions, emulating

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


def emulate_measurers(path: Path | None, options: EmulateOptions) -> None:
    """Emulate a kit file's measurers or, with no file, one measurer with no key."""
    kit = load_kit(path) if path else _one_measurer(options.tier)
    secrets = load_keys(kit, options.keys)
    with emulating(options) as emulation:
        bench, real_time = emulation.bench, emulation.real_time
        ports = {}
        for name, spec in kit.measurers.items():
            address = udp_address(spec.link)
            settings = spec.model_dump()
            settings["link"] = "udp" if address else "serial"
            measurer = bench.measurer(keyed=False, key=secrets.key_of(name), **settings)
            measurer.apply(*_FIRST_SIGNALS)
            console = link = real_time.add(PtyBridge(measurer.board))
            if address:
                if options.free_ports or not path or not IPv4Address(address[0]).is_loopback:
                    address = ("127.0.0.1", 0)
                link = real_time.add(UdpBridge(bench.lan("A"), measurer.endpoint, address))
            ports[name] = {"link": link, "console": console}
        emulation.boot()
        if options.links is not None:
            options.links.write(_kit_text(kit, options.keys or kit.keys, ports))
        emulation.announce({"measurers": ports}, *_describe_ports(ports))
        controls = {name: _Controls(each) for name, each in bench.measurers.items()}
        for _ in emulation.steps(controls):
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


def _describe_ports(ports: dict[str, dict[str, str]]) -> Iterator[str]:
    for name, each in ports.items():
        yield f"{name}: link {each['link']}, console {each['console']}"
    given = "{} V, {} A and {} A of return current".format(*_FIRST_SIGNALS)
    yield f"The boards are emulated, and are given {given}. Ctrl-C stops them."
