"""`railbench emulate track`: a track circuit and its four measurers, in real time."""

import tomli_w

from railbench.errors import InputError
from railbench_hil.realtime.bridges import UdpBridge
from railbench_hil.realtime.serving import EmulateOptions, Emulation, emulating
from railbench_hil.track.circuit import TrackCircuit


def emulate_track(circuit_type: int, options: EmulateOptions) -> None:
    if options.keys:
        raise InputError("an emulated track circuit's measurers have no keys. Leave --keys out.")
    with emulating(options) as emulation:
        bench, real_time = emulation.bench, emulation.real_time
        track = bench.track_circuit(circuit_type, keyed=False)
        urls = {
            point: real_time.add(UdpBridge(bench.lan("A"), measurer.endpoint, ("127.0.0.1", 0)))
            for point, measurer in track.measurers.items()
        }
        emulation.boot()
        if options.links is not None:
            options.links.write(_kit(track, urls))
        _announce(emulation, track, urls)
        targets = {"track": track} | {point: each.board for point, each in track.measurers.items()}
        relay_up = None
        for _ in emulation.steps(targets):
            if track.relay_up != relay_up:
                relay_up = track.relay_up
                emulation.say(f"{bench.now_ms / 1000:9.3f} s  relay {'up' if relay_up else 'down'}")


def _kit(track: TrackCircuit, urls: dict[str, str]) -> str:
    measurers = {
        point: each.spec.model_dump(include={"id", "board", "hz", "smet"}) | {"link": urls[point]}
        for point, each in track.measurers.items()
    }
    return tomli_w.dumps({"format": 1, "measurers": measurers})


def _announce(emulation: Emulation, track: TrackCircuit, urls: dict[str, str]) -> None:
    circuit = track.circuit
    points = " ".join(f"--{point.lower()} {url}" for point, url in urls.items())
    emulation.announce(
        {"type": circuit.type, "hz": circuit.hz, "measurers": urls},
        "The circuit is simulated and its measurers are emulated. Ctrl-C stops them. Gather with:",
        f"  railbench track gather try.db --type {circuit.type} --hz {circuit.hz} {points}",
    )
