"""`railbench keys`"""

import json
import sys

from railbench.cli.options import Json, KeysFile, StationFile


def keys(station_file: StationFile, keys_file: KeysFile = None, as_json: Json = False) -> None:
    """Make a station's keys file, or add the keys that it lacks. No key is changed or shown."""
    from railbench.station import load_station
    from railbench.station.keygen import complete_keys

    station = load_station(station_file)
    path = keys_file or station.keys or station_file.with_suffix(".keys.toml")
    added = complete_keys(station, path)
    kept = sorted(station.terminals.keys() - added)
    if as_json:
        print(json.dumps({"file": str(path), "added": added, "kept": kept}))
    else:
        print(f"{path}: {len(added)} keys added, {len(kept)} kept.")
    if keys_file is None and station.keys is None:
        setting = f"keys = {json.dumps(path.name, ensure_ascii=False)}"
        print(f"Not in use yet: put {setting} at the top of {station_file}.", file=sys.stderr)
