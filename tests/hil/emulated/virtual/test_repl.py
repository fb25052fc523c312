import pytest
from mpremote.transport import TransportExecError
from mpremote.transport_serial import SerialTransport

BLINK = """
    import time
    from machine import Pin
    print("main")
    Pin(2, Pin.OUT, value=1)
    while True:
        time.sleep(1)
"""


class BenchSerial:
    """A board's USB port as the serial port that mpremote expects."""

    def __init__(self, bench, board):
        self.bench, self.usb, self.waiting = bench, board.usb, b""

    def write(self, data):
        self.usb.write(data)
        self.bench.run(ms=1)

    def inWaiting(self):  # noqa: N802
        self.waiting += self.usb.read()
        return len(self.waiting)

    def read(self, count):
        self.bench.run_until(lambda: self.inWaiting() >= count, within_ms=5000)
        data, self.waiting = self.waiting[:count], self.waiting[count:]
        return data


def mpremote(bench, board):
    transport = SerialTransport.__new__(SerialTransport)
    transport.serial = BenchSerial(bench, board)
    transport.use_raw_paste = transport.is_pty = True
    transport.enter_raw_repl()
    return transport


def answer(bench, board, typed, ms=200):
    board.usb.read()
    board.usb.write(typed)
    bench.run(ms=ms)
    return board.usb.read().decode().replace("\r\n", "\n")


def test_mpremote_runs_code_and_copies_files(bench, start, model):
    board = start(BLINK, model)
    remote = mpremote(bench, board)
    data = bytes(range(256)) * 3
    remote.fs_mkdir("lib")
    remote.fs_writefile("lib/data.bin", data)
    assert remote.eval("6 * 7") == 42
    assert remote.fs_readfile("lib/data.bin") == data == board.files()["lib/data.bin"]
    assert [entry.name for entry in remote.fs_listdir()] == ["lib", "main.py"]
    with pytest.raises(TransportExecError, match="ZeroDivisionError"):
        remote.exec("1 / 0")


def test_a_soft_reset_from_the_raw_repl_skips_main_and_leaves_pins_driven(bench, start, model):
    board = start(BLINK, model, files={"boot.py": "print('boot')"})
    remote = mpremote(bench, board)
    assert (board.console.count("boot\n"), board.console.count("main\n")) == (3, 1)
    assert "MPY: soft reboot\nboot\n" in board.console
    assert remote.eval("'Pin' in globals()") is False
    assert [level for _, level in board.pin(2).edges] == [1]


def test_the_watchdog_outlives_a_soft_reset(bench, start):
    board = start("import machine; machine.WDT(timeout=2000)")
    mpremote(bench, board)
    bench.run(ms=2000)
    assert [cause for _, cause in board.boots] == ["power", "watchdog"]


def test_the_banner_waits_until_the_host_types(bench, start):
    board = start("x = 20\nprint('done')")
    assert board.console == "done\n"
    said = answer(bench, board, b"x + 2\x081\r")
    assert said.startswith("MicroPython v1.")
    assert said.endswith("\n21\n>>> ")


def test_ctrl_c_shows_only_the_programs_frames_and_then_the_prompt(bench, start):
    said = answer(bench, start(BLINK), b"\x03").splitlines()
    assert said[1:3] == ['  File "main.py", line 7, in <module>', "KeyboardInterrupt: "]
    assert said[-1] == ">>> "


def test_blocks_and_pasted_code(bench, start):
    board = start("")
    assert "... \n0\n1\n>>> " in answer(bench, board, b"for i in (0,\r1):\r print(i)\r\r")
    assert answer(bench, board, b"\x05a = 2\rprint(a * a)\x04").endswith("\n4\n>>> ")


def test_ctrl_d_runs_main_again_with_fresh_modules_and_no_timers(bench, start):
    board = start(
        """
        import machine, helper
        machine.Timer(period=300, callback=lambda _: print("tick"))
        """,
        files={"helper.py": "print('imported')"},
    )
    said = answer(bench, board, b"\x04", ms=400)
    assert "MPY: soft reboot\nimported\n" in said
    assert said.count("tick") == 1


@pytest.mark.parametrize("leave", ["sys.exit()", "machine.soft_reset()"])
def test_exiting_is_a_soft_reset(start, leave):
    board = start(f"import machine, sys, time\nprint('up')\ntime.sleep(1)\n{leave}", ms=1500)
    assert board.console == "up\nMPY: soft reboot\nup\n"
    assert len(board.boots) == 1


def test_a_failing_boot_script_skips_main(start):
    board = start("print('main')", files={"boot.py": "1 / 0"})
    assert board.console.endswith("ZeroDivisionError: divide by zero\n")


def test_ctrl_c_during_a_flash_write_is_not_lost(bench, start):
    board = start("while True:\n with open('log', 'wb') as file: file.write(bytes(5000))")
    assert "KeyboardInterrupt" in answer(bench, board, b"\x03", ms=1000)
