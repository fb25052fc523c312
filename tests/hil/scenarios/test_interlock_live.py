"""`interlock panel --station` against `railbench emulate`, as the manual has it."""

import subprocess
import sys
from contextlib import contextmanager

import pytest

from railbench.interlock.field import station_text
from railbench.interlock.table import load_table

pytestmark = pytest.mark.realtime

TABLE = """
format = 1
points.21.tracks = "21T"

[routes.1R]
kind = "home"
points = "(21)"
tracks = "21T BT"
sections = "(21T)"
approach = "WT"
release_s = 60
"""


@contextmanager
def running(folder, words):
    command = [sys.executable, "-m", "railbench", *words.split()]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, cwd=folder, encoding="utf-8", bufsize=1, **pipes) as process:
        try:
            yield process
        finally:
            process.terminate()


def hear(process, *words):
    assert any(all(word in line for word in words) for line in process.stdout), words


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "t.toml").write_text(TABLE)
    (tmp_path / "s.toml").write_text(station_text(load_table(tmp_path / "t.toml"), 47100))
    return tmp_path


@pytest.mark.requirement("I15")
def test_a_typed_route_throws_an_emulated_point_and_lights_an_emulated_signal(folder):
    with running(folder, "emulate s.toml --faults --free-ports --links here.toml") as field:
        hear(field, "Ctrl-C")
        with running(folder, "interlock panel t.toml --station here.toml") as panel:
            hear(panel, "inputs-1: off", "21T, BT")
            field.stdin.writelines(
                f"inputs-1 set_input {each} on\n" for each in ("WT", "21T", "BT")
            )
            panel.stdin.write("set 1R\n")
            hear(field, " 21 ", "reverse")
            hear(field, " 1R ", " G")
            hear(panel, "signal 1R: clear")
            field.stdin.write("inputs-1.A power_off\ninputs-1.B power_off\n")
            hear(panel, "signal 1R: stop")
            hear(panel, "terminal inputs-1: no answer")
