"""CSV: the time in seconds in a column `t_s`, and a column for each channel."""

from pathlib import Path

from railbench.recordings.recording import Recording, channel_index, check_finite, evenly_spaced
from railbench.userfiles import fold
from railbench.usertables import read_table

_TIME = "t_s"


def read_csv(path: Path, channel: str | None) -> Recording:
    table = read_table(path, [_TIME])
    names = [name for name in table.names if name and fold(name) != _TIME]
    name = names[channel_index(path, names, channel)]
    times_s = table.numbers(_TIME, unit="s")
    values = table.numbers(name, unit=table.unit(name))
    check_finite(values, lambda row, cause: table.error(row, name, cause))
    values, rate_hz = evenly_spaced(
        times_s,
        values,
        lambda row, cause: table.error(row, _TIME, cause),
    )
    return Recording(path, name, table.unit(name), values, rate_hz, float(times_s[0]))
