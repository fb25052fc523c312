"""`railbench logic`"""

import json
import os
import sys
import threading
from collections.abc import Collection
from contextlib import suppress
from queue import SimpleQueue
from typing import TYPE_CHECKING

from railbench.cli.options import Json, KeysFile, Seconds, StationFile
from railbench.display.live import ChangePrinter, ticks
from railbench.errors import InputError

if TYPE_CHECKING:
    from railbench.logic import LiveLogic

_STDIN = 0
_MAX_LINE_BYTES = 1024
_USAGE = "Type `TERMINAL COMMAND`, `clear TERMINAL` or `quit`."


def logic(
    station_file: StationFile,
    seconds: Seconds = None,
    keys_file: KeysFile = None,
    as_json: Json = False,
) -> None:
    """Run a station's logic unit. Type lines such as `home G`, `clear home` or `quit`."""
    from railbench.files.reading import fold
    from railbench.logic import LiveLogic
    from railbench.logic.describe import view_json, view_words
    from railbench.station import load_keys, load_station

    station = load_station(station_file)
    specs, changes, refused = station.terminals, ChangePrinter(), 0
    names = {fold(name) for spec in specs.values() for name in (spec.name, spec.point_set) if name}
    lines: SimpleQueue[tuple[int, str]] = SimpleQueue()
    threading.Thread(target=_read_lines, args=(lines,), daemon=True).start()
    with LiveLogic(station, load_keys(station, keys_file), alone=True) as unit:
        print(f"Running {station.name}. {_USAGE}", file=sys.stderr, flush=True)
        with suppress(KeyboardInterrupt, EOFError):
            for elapsed_s in ticks(seconds, tick_s=0.1):
                for number, line in (lines.get() for _ in range(lines.qsize())):
                    try:
                        _obey(unit, fold(line), names)
                    except InputError as error:
                        refused += 1
                        print(f"line {number}: {error}", file=sys.stderr, flush=True)
                for url, lost in unit.lost_links.items():
                    changes.warn(url, str(lost))
                for name, spec in () if as_json else specs.items():
                    changes.tell(elapsed_s, name, view_words(spec, unit.view(name)))
        if as_json:
            print(json.dumps({"terminals": {name: view_json(unit.view(name)) for name in specs}}))
    if refused and not os.isatty(_STDIN):
        raise InputError(f"{refused} of the lines were refused, as told above.")


def _obey(unit: "LiveLogic", line: str, names: Collection[str]) -> None:
    words = line.split()
    if not words or line.startswith("#"):
        return
    if line == "quit":
        raise EOFError
    if len(words) == 1:
        raise InputError(f"{line!r} is not understood. {_USAGE}")
    # A name may hold spaces, or be "clear": the longest that the line starts with is meant.
    named = [count for count in range(1, len(words)) if " ".join(words[:count]) in names]
    if words[0] == "clear" and (not named or " ".join(words[1:]) in names):
        unit.clear_alarms(" ".join(words[1:]))
    else:
        count = max(named, default=1)
        unit.command(" ".join(words[:count]), " ".join(words[count:]))


def _read_lines(lines: "SimpleQueue[tuple[int, str]]") -> None:
    # Unbuffered, because Python aborts at exit if a thread is inside a buffered read.
    with suppress(OSError), open(_STDIN, "rb", buffering=0, closefd=False) as stdin:
        for number, line in enumerate(iter(lambda: stdin.readline(_MAX_LINE_BYTES), b""), 1):
            lines.put((number, line.decode("utf-8-sig", errors="replace")))
