"""Records in flash: a line of JSON, and a line with its SHA-256."""

import json
import os
from binascii import hexlify
from hashlib import sha256

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_FORMAT = 1


def read_record(path: str) -> "Any":
    """The record, whose type its reader knows. None if missing, damaged, or of a later format."""
    try:
        with open(path, "rb") as file:
            line, digest = file.readline(), file.readline()
    except OSError:
        return None
    if digest != hexlify(sha256(line).digest()) + b"\n":
        return None
    try:
        record: dict[str, Any] = json.loads(line)
        return record if record["format"] == _FORMAT else None
    except (LookupError, TypeError, ValueError):  # A download can bring any record.
        return None


def write_record(path: str, content: "dict[str, Any]") -> bool:
    """A power cut at any moment leaves the old record or the new one. False if it failed."""
    line = json.dumps(dict(content, format=_FORMAT)).encode() + b"\n"
    try:
        with open(path + ".new", "wb") as file:
            file.write(line + hexlify(sha256(line).digest()) + b"\n")
        os.rename(path + ".new", path)
    except OSError:
        return False
    return True
