"""Station files for tests, and the command line in a second process."""

import json
import subprocess
import sys

import tomli_w

from tests.host.peers import DEADLINE_S

RAILBENCH = [sys.executable, "-m", "railbench"]


def write_station(folder, terminals, **settings):
    """Terminals are colour-light signals with IDs from 101, unless they say otherwise."""
    tables = {
        name: {"id": number, "kind": "colour-light"} | table
        for number, (name, table) in enumerate(terminals.items(), 101)
    }
    path = folder / "station.toml"
    path.write_text(tomli_w.dumps({"format": 1, **settings, "terminals": tables}), "utf-8")
    return path


def railbench(*arguments, stdin=""):
    command = [*RAILBENCH, *map(str, arguments)]
    done = subprocess.run(
        command, input=stdin, capture_output=True, encoding="utf-8", timeout=2 * DEADLINE_S
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done


def railbench_json(*arguments):
    return json.loads(railbench(*arguments, "--json").stdout)


def drive_until_reached(*arguments):
    outcome = railbench_json("drive", *arguments, "--until-reached", "--seconds", DEADLINE_S)
    assert outcome["reached"], outcome["cause"]
    return outcome["terminals"]
