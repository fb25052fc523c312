import sys

import pytest

from railbench_hil import BenchError
from railbench_hil.virtual import interpreter


def test_another_binary_can_be_named(monkeypatch, tmp_path):
    (tmp_path / "mine").symlink_to(interpreter.find_interpreter().path)
    monkeypatch.setenv("RAILBENCH_MICROPYTHON", str(tmp_path / "mine"))
    assert interpreter.find_interpreter().path == tmp_path / "mine"


@pytest.mark.parametrize(
    ("binary", "message"), [("/no/such/file", "does not run"), (sys.executable, "not MicroPython")]
)
def test_a_wrong_binary_is_named(monkeypatch, binary, message):
    monkeypatch.setenv("RAILBENCH_MICROPYTHON", binary)
    with pytest.raises(BenchError, match=message):
        interpreter.find_interpreter()


def test_a_failed_download_leaves_nothing_and_says_what_to_do(monkeypatch, tmp_path):
    async def fail(scratch):
        (scratch / "prefix").mkdir()
        raise OSError("no route")

    monkeypatch.setattr(interpreter, "_download", fail)
    with pytest.raises(BenchError, match=r"no route.*railbench setup --cache"):
        interpreter.install(tmp_path)
    assert list(tmp_path.iterdir()) == []


def test_losing_the_race_to_install_is_no_error(monkeypatch, tmp_path):
    winner = tmp_path / f"micropython-{interpreter.VERSION}" / "bin"

    async def download_while_another_does(scratch):
        (scratch / "prefix" / "bin").mkdir(parents=True)
        winner.mkdir(parents=True)

    monkeypatch.setattr(interpreter, "_download", download_while_another_does)
    assert interpreter.install(tmp_path) == winner / "micropython"
