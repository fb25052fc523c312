"""Reads COMTRADE with the `comtrade` library. That pads a short file, so sizes are checked here."""

import io
import re
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

import comtrade
import numpy as np

from railbench.errors import InputError
from railbench.files.reading import note, read_bytes, text_of
from railbench.recordings.recording import (
    MAX_RECORDING_BYTES,
    RATES_HZ,
    Floats,
    Recording,
    channel_index,
    check_finite,
    evenly_spaced,
)

_PADDING = b"\x1a\0 \t\r\n"
_VALUE_BYTES = {"BINARY": 2, "BINARY32": 4, "FLOAT32": 4}
_NUMBER_AND_TIME_BYTES = 8
_FEWEST_RECORDER_COUNTS = 1000
_SECTION = re.compile(rb"(?im)^--- *file type: *(\w++)[^\n]{0,100}---[ \t\r]*\n")


class _Lines(io.StringIO):
    """Text that counts the lines read from it, because the library's errors name no line."""

    number = 0

    def readline(self, size: int = -1) -> str:  # type: ignore[override]
        self.number += 1
        return super().readline(size)


def read_comtrade(path: Path, channel: str | None) -> Recording:
    if path.suffix.lower() == ".cff":
        data_path, (described, data) = path, _sections(path)
    else:
        path, data_path = _beside(path, ".cfg"), _beside(path, ".dat")
        described, data = (read_bytes(each, MAX_RECORDING_BYTES) for each in (path, data_path))
    text = text_of(path, described, _PADDING.decode()).lstrip()
    config = _configuration(path, text)
    index = channel_index(path, [each.name for each in config.analog_channels], channel)
    analog = config.analog_channels[index]
    data = _checked(data_path, data, config)
    record = comtrade.Comtrade(
        ignore_warnings=True, use_numpy_arrays=True, use_double_precision=True
    )
    try:
        with np.errstate(all="ignore"):  # What overflows is refused below.
            record.read(text, data)
    except (ValueError, IndexError, OverflowError, comtrade.ComtradeError) as error:
        raise InputError(f"{data_path}: cannot be read: {error}. Export it again.") from None

    def blame(at: int, cause: str) -> InputError:
        return InputError(f"{data_path}: sample {at + 1}, channel {analog.name}: {cause}")

    values = np.asarray(record.analog[index], np.float64)
    check_finite(values, blame)
    times_s = np.asarray(record.time) if config.timestamp_critical else _times_s(config)
    values, rate_hz = evenly_spaced(times_s, values, blame)
    start_s = float(times_s[0])
    limits, side = _limits(analog), _side(path, analog)
    return Recording(
        path, analog.name, analog.uu, values, rate_hz, start_s, config.frequency, limits, side
    )


def _side(path: Path, analog: Any) -> str:
    """The side of its transformer that a channel's values are on. They are never converted."""
    if analog.primary == analog.secondary or not (analog.primary > 0 and analog.secondary > 0):
        return ""
    side = {"P": "primary", "S": "secondary"}.get(analog.pors.strip().upper(), "")
    transformer = f"a transformer of {analog.primary:g} to {analog.secondary:g}"
    where = f"on the {side} side" if side else "on a side, which the file does not name,"
    note(f"{path}: channel {analog.name}: its values are {where} of {transformer}.")
    return side


def _limits(analog: Any) -> tuple[float, float]:
    """The recorder's limits, half a count inside the stated ones to allow for rounding."""
    # Some files leave them blank, and some give a quiet channel's own extremes.
    if analog.cmax - analog.cmin < _FEWEST_RECORDER_COUNTS or not analog.a:
        return -np.inf, np.inf
    ends = [analog.a * counts + analog.b for counts in (analog.cmin + 0.5, analog.cmax - 0.5)]
    return min(ends), max(ends)


def _beside(path: Path, suffix: str) -> Path:
    if path.suffix.lower() == suffix:
        return path
    spellings = [path.with_suffix(each) for each in (suffix, suffix.upper(), suffix.title())]
    return next((each for each in spellings if each.exists()), spellings[0])


def _sections(path: Path) -> tuple[bytes, bytes]:
    _, *parts = _SECTION.split(read_bytes(path, MAX_RECORDING_BYTES), maxsplit=4)
    sections = {name.upper(): body for name, body in zip(parts[::2], parts[1::2], strict=True)}
    if not {b"CFG", b"DAT"} <= sections.keys():
        raise InputError(f"{path}: lacks its CFG or its DAT section. Export it again.")
    return sections[b"CFG"], sections[b"DAT"]


def _configuration(path: Path, text: str) -> Any:
    config, lines = comtrade.Cfg(ignore_warnings=True), _Lines(text)
    counts = re.match(r".*\n *\d+ *, *(\d{1,9})A *, *(\d{1,9})D", text, re.IGNORECASE)
    if not counts or int(counts[1]) + int(counts[2]) > text.count("\n"):
        raise InputError(
            f"{path}: line 2: this should count the channels that follow, as 8,6A,2D does. "
            "Check that it is a whole COMTRADE configuration."
        )
    try:
        config.read(lines)
    except (ValueError, TypeError, OverflowError):
        found = [*text.split("\n"), ""][min(lines.number - 1, text.count("\n") + 1)]
        raise InputError(
            f"{path}: line {lines.number}: {found[:60]!r} is not what COMTRADE has there. "
            "Correct it, or the count of channels or of rates before it."
        ) from None
    if config.ft.upper() not in (*_VALUE_BYTES, "ASCII"):
        raise InputError(f"{path}: the file type is {config.ft!r}. It must be ASCII or BINARY.")
    rates, ends = zip(*config.sample_rates or [(0, 0)], strict=True)
    rated = config.timestamp_critical or all(RATES_HZ[0] <= rate <= RATES_HZ[1] for rate in rates)
    if not rated or any(end <= before for before, end in pairwise((0, *ends))):
        raise InputError(
            f"{path}: sample rates: each needs a rate above 0 and a last sample after that of the "
            "one before. Correct them."
        )
    return config


def _checked(path: Path, data: bytes, config: Any) -> bytes:
    samples = config.sample_rates[-1][1]
    if config.ft.upper() == "ASCII":
        return _checked_rows(path, data, samples, config)
    row_bytes = _NUMBER_AND_TIME_BYTES + _VALUE_BYTES[config.ft.upper()] * config.analog_count
    row_bytes += 2 * -(-config.status_count // 16)
    if len(data) == (samples + 1) * row_bytes:
        _note_extra_record(path, samples)
        return data[:-row_bytes]
    if len(data) != samples * row_bytes:
        raise InputError(
            f"{path}: has {len(data)} bytes of data, but {samples * row_bytes} are expected "
            f"({samples} samples of {row_bytes} bytes). Copy it again, or check that the "
            "configuration is its own."
        )
    return data


def _checked_rows(path: Path, data: bytes, samples: int, config: Any) -> bytes:
    lines = data.removeprefix(b"\xef\xbb\xbf").rstrip(_PADDING).splitlines()
    rows = {number: line for number, line in enumerate(lines, 1) if line.strip()}
    if len(rows) not in (samples, samples + 1):
        raise InputError(
            f"{path}: has {len(rows)} rows, but {samples} are expected. Copy it again, or check "
            "that the configuration is its own."
        )
    cells = 2 + config.analog_count + config.status_count
    row = re.compile(rb"([-+.\deE \t]*,){%d}[-+.\deE \t]*,?" % (cells - 1))
    for number, line in rows.items():
        if not row.fullmatch(line):
            raise InputError(f"{path}: line {number}: this should be {cells} numbers. Correct it.")
    if len(rows) > samples:
        _note_extra_record(path, samples)
    return b"\n".join(islice(rows.values(), samples))


def _note_extra_record(path: Path, samples: int) -> None:
    """Warns of one record too many. Some recorders count from 0, and state the last number."""
    note(f"{path}: has one record more than the {samples} that are stated. The last is not read.")


def _times_s(config: Any) -> Floats:
    """Each sample's time: one period of its own rate after the one before."""
    rates, ends = np.array(config.sample_rates).T
    steps_s = np.repeat(1 / rates, np.diff(ends, prepend=0).astype(int))
    return np.asarray(np.cumsum(steps_s) - steps_s[0])
