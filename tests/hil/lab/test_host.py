"""What a lab needs of its computer: locks, time, and nothing that Windows lacks."""

import subprocess
import sys
import threading
import time
from types import SimpleNamespace

import pytest

from railbench_hil import BenchError
from railbench_hil.core.errors import StalledError
from railbench_hil.lab.clock import WallScheduler
from railbench_hil.lab.locks import locked

HOLDER = """
import sys
from railbench_hil.lab.locks import locked
with locked(["E661", "COM4"]):
    print("held", flush=True)
    sys.stdin.read()
"""
WITHOUT_POSIX = """
import ctypes, os, select, sys
import filelock, psutil, pytest, serial.tools.list_ports, mpremote.transport_serial, pydantic.main
sys.modules.update(dict.fromkeys(["fcntl", "tty", "termios", "pty", "resource", "pwd"]))
del os.openpty, os.fork, select.poll
sys.platform, ctypes.CDLL = "win32", None
import railbench_hil.pytest_plugin.lab
"""


def test_a_board_is_locked_until_the_run_that_holds_it_dies(tmp_path, monkeypatch):
    monkeypatch.setenv("RAILBENCH_LOCKS", str(tmp_path))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLDER], **pipes) as holder:
        assert holder.stdout.readline().strip() == b"held"
        with pytest.raises(BenchError, match="com4: another run"), locked(["A1", "com4"], 0.1):
            pass
        with locked(["A1"], 0), locked(["A1"], 0):
            holder.kill()
        with locked(["com4", "e661"], 60):
            assert holder.wait() != 0


def test_a_board_is_locked_under_its_ports_name_too(tmp_path, monkeypatch):
    monkeypatch.setenv("RAILBENCH_LOCKS", str(tmp_path))
    port = SimpleNamespace(device="/dev/ttyACM7", serial_number="E661")
    monkeypatch.setattr("railbench.attached.discovery.usb_ports", lambda: [port])
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLDER], **pipes) as holder:
        assert holder.stdout.readline().strip() == b"held"
        with pytest.raises(BenchError, match="e661: another run"), locked([port.device], 0.1):
            pass


def test_a_stall_of_the_host_is_an_error():
    called = threading.Event()
    clock = WallScheduler(time.sleep, max_stall_ms=100)
    clock.barriers.call_at(0, time.sleep, 0.15)
    clock.barriers.call_at(1, called.set)
    clock.start()
    assert called.wait(60)
    clock.stop()
    with pytest.raises(StalledError, match=r"this computer was \d+ ms late"):
        clock.check()


def test_the_lab_imports_nothing_that_windows_lacks():
    subprocess.run([sys.executable, "-c", WITHOUT_POSIX], check=True)
