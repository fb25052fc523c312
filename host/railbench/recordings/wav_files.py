"""Reads WAV files: integer samples as counts, and floating-point ones as they are."""

import io
import warnings
from pathlib import Path

import numpy as np
from scipy.io import wavfile

from railbench.errors import InputError
from railbench.files.reading import read_bytes
from railbench.recordings.recording import (
    MAX_RECORDING_BYTES,
    Recording,
    channel_index,
    check_finite,
)

# A program that writes to a pipe cannot go back to give the size.
_UNKNOWN_SIZE = 0x7FFF0000
_FORMAT_TO_BITS = 22
_FIRST_CHUNK = 12
_MOST_CHUNKS = 100


def read_wav(path: Path, channel: str | None) -> Recording:
    data = read_bytes(path, MAX_RECORDING_BYTES)
    if data.startswith(b"RIFF\0\0\0\0"):
        data = _with_sizes(data)
    promised = 8 + int.from_bytes(data[4:8], "little")
    if data.startswith(b"RIFF") and len(data) + 1 < promised < _UNKNOWN_SIZE:
        raise InputError(
            f"{path}: has {len(data):,} bytes, but its header expects {promised:,}. Copy it again."
        )
    try:
        with warnings.catch_warnings(action="ignore", category=wavfile.WavFileWarning):
            rate_hz, frames = wavfile.read(io.BytesIO(data))
    except Exception as error:  # scipy lets struct's errors and others through.
        cause = str(error).rstrip(".") if isinstance(error, ValueError) else "its header is damaged"
        raise InputError(
            f"{path}: not a WAV file that can be read: {cause}. Save it as PCM."
        ) from None
    if not rate_hz or not len(frames):
        raise InputError(f"{path}: has no samples, or no sample rate. Record it again.")
    columns = frames.reshape(len(frames), -1)
    names = [str(number + 1) for number in range(columns.shape[1])]
    index = channel_index(path, names, channel)
    values = columns[:, index].astype(np.float64)
    check_finite(values, lambda at, cause: InputError(f"{path}: sample {at + 1}: {cause}"))
    if frames.dtype.kind == "f":
        return Recording(path, names[index], "", values, rate_hz)
    low, high = np.iinfo(frames.dtype).min, np.iinfo(frames.dtype).max
    # scipy puts 24 bits at the top of 32.
    bits_at = data.find(b"fmt ") + _FORMAT_TO_BITS
    if frames.dtype.itemsize == 4 and 24 in data[bits_at : bits_at + 2]:
        values, low, high = values / 256, low // 256, high // 256
    # Some recorders stop one count short of the lowest, to be symmetrical.
    return Recording(path, names[index], "counts", values, rate_hz, limits=(low + 1, high))


def _with_sizes(data: bytes) -> bytes:
    """Fills in the sizes that a recorder left at 0. Unsized samples run to the file's end."""
    at = _FIRST_CHUNK
    for _ in range(_MOST_CHUNKS):
        size = int.from_bytes(data[at + 4 : at + 8], "little")
        if data[at : at + 4] == b"data":
            size = size if 0 < size < _UNKNOWN_SIZE else max(len(data) - at - 8, 0)
            whole, samples = (each.to_bytes(4, "little") for each in (at + size, size))
            return b"".join((b"RIFF", whole, data[8 : at + 4], samples, data[at + 8 :]))
        at += 8 + size + size % 2
    return data
