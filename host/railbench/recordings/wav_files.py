"""WAV: integer samples in counts, and floating-point ones as they are."""

import io
import warnings
from pathlib import Path

import numpy as np
from scipy.io import wavfile

from railbench.errors import InputError
from railbench.recordings.recording import (
    MAX_RECORDING_BYTES,
    Recording,
    channel_index,
    check_finite,
)
from railbench.userfiles import read_bytes

# A program that writes to a pipe cannot go back to give the size.
_UNKNOWN_SIZE = 0x7FFF0000
_FORMAT_TO_BITS = 22


def read_wav(path: Path, channel: str | None) -> Recording:
    data = read_bytes(path, MAX_RECORDING_BYTES)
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
