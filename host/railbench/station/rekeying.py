"""The keys that a station changes to. They are on the disk before any board has one."""

import secrets
from pathlib import Path

import tomli_w

from railbench.errors import InputError
from railbench.output import write_private
from railbench.station.keys import Keys, load_keys
from railbench.station.model import Station
from railbench_protocol.messages import KEY_BYTES

_HEADING = "# Secret: keep this file out of version control.\n"


def renewed_keys(station: Station, old_path: Path | None, path: Path, names: list[str]) -> Keys:
    """A copy of the station's keys in which these terminals have new ones. A rerun keeps those."""
    old, old_path = load_keys(station, old_path), old_path or station.keys
    if old_path and old_path.resolve() == path.resolve():
        raise InputError(f"{path}: holds the keys in use. Name another file for the new ones.")
    if not old.terminals and len(names) < len(station.terminals):
        raise InputError("a station has keys for all its terminals or for none. Give --all.")
    keys = load_keys(station, path) if path.exists() else old
    due = [name for name in names if keys.key_of(name) == old.key_of(name)]
    if due:
        fresh = {name: secrets.token_hex(KEY_BYTES) for name in due}
        keys = keys.model_copy(update={"terminals": keys.terminals | fresh})
        write_private(path, (_HEADING + tomli_w.dumps(keys.model_dump(exclude_none=True))).encode())
    return keys
