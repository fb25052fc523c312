"""`railbench serve --demo`: a station, a track circuit and a train, each on a bench of its own.

The host's logic unit, monitor and analyser run in bench time here, which only follows the wall
clock. So a stalled computer pauses the railway, and does not break it.
"""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from railbench.languages import phrase
from railbench.web.console import Console
from railbench.web.equipment.thread import EquipmentThread
from railbench_hil.scenarios.atc.console import run_train
from railbench_hil.scenarios.interlock.console import run_station
from railbench_hil.scenarios.track.console import run_track


@contextmanager
def demo(console: Console) -> Iterator[None]:
    with (
        tempfile.TemporaryDirectory(prefix="railbench-") as folder,
        EquipmentThread(phrase("station"), partial(run_station, console, Path(folder))),
        EquipmentThread(phrase("track circuit"), partial(run_track, console, Path(folder))),
        EquipmentThread(phrase("train"), partial(run_train, console)),
    ):
        yield
