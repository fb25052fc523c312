"""`railbench emulate track`: a track circuit and its four measurers, in real time."""

import json
import sys
from contextlib import closing
from pathlib import Path

import tomli_w

from railbench_hil.bench import Bench
from railbench_hil.emulation.bridges import UdpBridge
from railbench_hil.emulation.realtime import RealTime
from railbench_hil.emulation.serving import serve, stop_on_signals
from railbench_hil.emulation.session import write_whole
from railbench_hil.plant.track import TrackCircuit


def emulate_track(
    circuit_type: int,
    links: Path | None,
    tier: str,
    seed: int,
    faults: bool,
    seconds: float | None,
    as_json: bool,
) -> None:
    stop = stop_on_signals()
    with Bench(seed, tier=tier, record=False) as bench, closing(RealTime(bench)) as real_time:
        bench.logic.power_off()
        track = bench.track_circuit(circuit_type, keyed=False)
        urls = {
            point: real_time.add(UdpBridge(bench.lan("A"), measurer.endpoint, ("127.0.0.1", 0)))
            for point, measurer in track.measurers.items()
        }
        bench.run(ms=200)
        if links is not None:
            write_whole(links, _kit(track, urls))
        _announce(track, urls, as_json)
        targets = {"track": track} | {point: each.board for point, each in track.measurers.items()}
        relay_up = None
        for _ in serve(bench, real_time, stop, seconds, faults, targets):
            if track.relay_up != relay_up:
                relay_up = track.relay_up
                change = f"{bench.now_ms / 1000:9.3f} s  relay {'up' if relay_up else 'down'}"
                print(change, file=sys.stderr if as_json else sys.stdout, flush=True)


def _kit(track: TrackCircuit, urls: dict[str, str]) -> str:
    measurers = {
        point: each.spec.model_dump(include={"id", "board", "hz", "smet"}) | {"link": urls[point]}
        for point, each in track.measurers.items()
    }
    return tomli_w.dumps({"format": 1, "measurers": measurers})


def _announce(track: TrackCircuit, urls: dict[str, str], as_json: bool) -> None:
    circuit = track.circuit
    if as_json:
        print(json.dumps({"type": circuit.type, "hz": circuit.hz, "measurers": urls}), flush=True)
        return
    points = " ".join(f"--{point.lower()} {url}" for point, url in urls.items())
    print(
        "The circuit is simulated and its measurers are emulated. Ctrl-C stops them. Gather with:\n"
        f"  railbench track gather try.db --type {circuit.type} --hz {circuit.hz} {points}",
        flush=True,
    )
