"""The loader alone, with banks that only say on a pin which of them runs."""

import json

from railbench.boards import load_board
from railbench.provision.banks import make_bank
from railbench.provision.constants import record
from railbench.provision.sources import application_files
from railbench_protocol import Address, Frame, Unstuffer, decode, encode, stuff
from railbench_protocol.maintenance import (
    MaintenanceQuery,
)
from tests.support.firmware.steps import saved

PINS = load_board("pico").terminal
OUTPUTS = (*PINS.drive, PINS.enable, PINS.partner_reset)
RUNS = (14, 15)
CRASH, END, CONFIRM = 16, 17, 18
PROGRAM = """
import gc, time
from machine import WDT, Pin
from common import mine

watchdog = WDT(timeout=1000)
for number in {outputs}:
    Pin(number, Pin.OUT, value=1)
while not Pin({end}, Pin.IN).value():
    assert not Pin({crash}, Pin.IN).value()
    if Pin({confirm}, Pin.IN).value():
        open("/boot.rec", "w").close()
    watchdog.feed()
    time.sleep_ms(100)
"""


def constants(bank, network=None):
    return record({"id": 7 + bank, "side": 1, "network": network, "pins": PINS.model_dump()})


def as_bank(bank, sources):
    files = make_bank("", sources, record({}), None).files
    return {f"bank{bank}/{path}": content for path, content in files.items()}


def bank_files(bank):
    outputs = (*OUTPUTS, RUNS[bank])
    sources = {
        "main.py": PROGRAM.format(outputs=outputs, end=END, crash=CRASH, confirm=CONFIRM).encode(),
        "common/__init__.py": b"",
        "common/mine.py": b"#" * 700,
        "common/resets.py": b"",
        "constants.rec": constants(bank),
    }
    return as_bank(bank, sources)


def damaged(*banks):
    return {f"bank{bank}/common/mine.py": b"#" * 699 + b" " for bank in banks}


class Loader:
    def __init__(self, bench, folder, files=None, board="pico", **boot):
        own = {"constants.rec": constants(9), "secrets.rec": record({"key": None, "wifi": None})}
        own |= bank_files(0) | bank_files(1) | ({"boot.rec": record(boot)} if boot else {})
        files = application_files("loader") | own | (files or {})
        kept = {path: content for path, content in files.items() if content is not None}
        self.board = bench.board(board, saved(kept, folder))
        self._bench = bench
        bench.run(ms=400)

    def running(self):
        return [bank for bank, pin in enumerate(RUNS) if self.board.pin(pin).level]

    def boot_record(self):
        return json.loads(self.board.files()["boot.rec"].splitlines()[0])

    def stored(self, *fields):
        boot = self.boot_record()
        return tuple(boot[field] for field in fields)

    def stop(self, how):
        """End this boot, and let the next one choose."""
        boots = len(self.board.boots)
        if how == "crash":
            self.board.pin(CRASH).drive(1)
        else:
            self.board.hang() if how == "hang" else self.board.reset()
        self._bench.run(ms=100)
        self.board.pin(CRASH).drive(0)
        self._bench.run(ms=1400)
        assert len(self.board.boots) == boots + 1

    def ask(self, *messages, to=None):
        for message in messages:
            self.board.usb.write(stuff(encode(Frame(Address(0, 0), to or Address(16, 1), message))))
        self.board.usb.read()
        self._bench.run(ms=50)
        return [decode(frame) for frame in Unstuffer().feed(self.board.usb.read())]

    def state(self, to=None):
        (answer,) = self.ask(MaintenanceQuery(1, 0), to=to)
        return answer.message

    def holds_its_outputs_low(self):
        for pin in OUTPUTS:
            self.board.pin(pin).drive(1)
        self._bench.run(ms=1)
        return not any(self.board.pin(pin).level for pin in OUTPUTS)
