import sys
from pathlib import Path

import pytest

from railbench_hil import BenchError
from railbench_hil.emulated.virtual import interpreter, native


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
        (winner / "micropython").write_text("theirs")

    monkeypatch.setattr(interpreter, "_download", download_while_another_does)
    assert interpreter.install(tmp_path).read_text() == "theirs"


@pytest.mark.parametrize("name", ["bin/micropython", "lib/libffi.so"])
@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_text("wh")])
def test_a_damaged_cache_mends_itself_once(monkeypatch, tmp_path, name, damage):
    downloads = []

    async def download(scratch):
        downloads.append(scratch)
        for each in ("bin/micropython", "lib/libffi.so"):
            (scratch / "prefix" / each).parent.mkdir(parents=True)
            (scratch / "prefix" / each).write_text("whole")

    monkeypatch.setattr(interpreter, "_download", download)
    path = interpreter.install(tmp_path).parents[1] / name
    damage(path)
    for _ in range(2):
        interpreter.install(tmp_path)
    assert (path.read_text(), len(downloads)) == ("whole", 2)


def test_a_module_lost_from_the_runtime_is_compiled_again(monkeypatch, tmp_path):
    found = interpreter.find_interpreter()
    if native.native_arch(found) is None:
        pytest.skip("on this host the runtime runs from its source")
    monkeypatch.setenv("RAILBENCH_CACHE", str(tmp_path))
    lost = native.runtime_path.__wrapped__(found) / "runtime" / "uart.mpy"
    compiled = lost.read_bytes()
    lost.unlink()
    native.runtime_path.__wrapped__(found)
    assert lost.read_bytes() == compiled
