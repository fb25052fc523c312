"""A part of the firmware with no loop around it, on a board that evaluates what the test sends."""

from ast import literal_eval

from railbench.provision.sources import application_files
from railbench_hil import Unavailable
from tests.support.firmware.steps import saved

_MAIN = b"""
import select, sys, time

poll = select.poll()
poll.register(sys.stdin, select.POLLIN)
while True:
    if poll.poll(0):
        exec(eval(sys.stdin.readline()))
    else:
        time.sleep_ms(1)
"""


class Parts:
    def __init__(self, bench, folder, application):
        if bench.tier != "virtual":
            raise Unavailable("calling a part of the firmware needs the virtual tier")
        files = application_files(application) | {"main.py": _MAIN}
        self.board = bench.board("pico", saved(files, folder), drift_ppm=0)
        self._bench = bench
        bench.run(ms=10)

    def do(self, code, then="None"):
        """Run these statements, and give the value of the expression `then`."""
        self.board.usb.write(ascii(f"{code}\nprint(repr(({then})))").encode() + b"\n")
        said = b""
        for _ in range(100):
            self._bench.run(ms=1)
            if (said := said + self.board.usb.read()).endswith(b"\n"):
                break
        assert said.count(b"\n") == 1, said.decode()
        return literal_eval(said.decode())

    def get(self, expression):
        return self.do("", expression)
