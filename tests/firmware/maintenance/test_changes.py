"""What each change writes, and in what order, with stand-ins for the flash and the side."""

import pytest

from railbench_protocol import Address, Frame, encode
from railbench_protocol.maintenance import Action, MaintenanceCommand, Result, Revised, Stage
from tests.support.firmware.parts import Parts

pytestmark = pytest.mark.requirement("M3", "M4")

PAD, DATA = bytes(range(100, 132)), bytes(range(32))
_ON_BOARD = f"""
from maintenance import changes

def noted(name):
    return lambda *given, **fields: log.append((name, fields or given[-1:]))

for name in "mark_served", "change_boot", "copy_constants", "write_record":
    setattr(changes, name, noted(name))

class Download:
    finished = False

    def __init__(self, bank, *given):
        log.append(("download", (bank,)))

    def start(self):
        pass

changes.Download = Download

class Side:
    runs_a_bank, unfit, revised_program = True, 0, {DATA}[: changes.wire.PROGRAM_HASH_BYTES]

    def __init__(self, boot):
        self.boot, self.state, self.envelope = boot, self, self
        self.make_safe, self.restart = noted("make_safe"), noted("restart")

    def read_banks(self):
        pass

    def fitness(self):
        return self.unfit

    def hmac(self, text, count):
        return {PAD}
"""
SAFE = ("make_safe", ())


@pytest.fixture
def do(bench, tmp_path):
    """A command to a side that runs bank 1. It gives the result, and all that was done."""
    parts = Parts(bench, tmp_path, "terminal")
    parts.do(_ON_BOARD)

    def do(action, stage=Stage.ACCEPTED, code=""):
        boot = {"bank": 1, "stage": int(stage), "revised": int(Revised.READY), "new": True}
        command = MaintenanceCommand(1, 5, 8 * (0,), action, 0, 0, tuple(DATA))
        frame = encode(Frame(Address(0, 0), Address(1, 0), command))
        then = f"changes.Changes(side).do({int(action)}, {frame}), log"
        return parts.do(f"log, side = [], Side({boot})\n{code}", then)

    return do


def test_a_download_goes_into_the_other_bank_once_the_outputs_are_safe_and_it_is_given_up(do):
    given_up = ("change_boot", {"stage": Stage.ACCEPTED, "revised": Revised.NOTHING})
    assert do(Action.BEGIN) == (Result.DONE, [SAFE, given_up, ("download", (0,))])


def test_a_switch_leaves_a_way_back_only_from_a_bank_that_runs(do):
    for runs, revised in (True, Revised.PREVIOUS), (False, Revised.NOTHING):
        _, [(_, boot)] = do(Action.SWITCH, code=f"side.runs_a_bank = {runs}")
        assert (boot["bank"], boot["stage"], boot["revised"]) == (0, Stage.UNTRIED, revised)


def test_on_trial_there_is_no_switch_and_no_download(do):
    assert do(Action.SWITCH, Stage.TRIAL) == (Result.ON_TRIAL, [])
    assert do(Action.BEGIN, Stage.TRIAL) == (Result.ON_TRIAL, [SAFE])


def test_a_confirmation_starts_a_new_probation_and_only_for_a_fit_bank_on_trial(do):
    accepted = ("change_boot", {"stage": Stage.ACCEPTED, "doubted": True})
    steps = [SAFE, ("mark_served", (False,)), accepted, ("copy_constants", (1,))]
    assert do(Action.CONFIRM, Stage.TRIAL) == (Result.DONE, steps)
    assert do(Action.CONFIRM, Stage.ACCEPTED) == (Result.DONE, [])
    unfit = f"side.unfit = {int(Result.FAULTY)}"
    assert do(Action.CONFIRM, Stage.TRIAL, unfit) == (Result.FAULTY, [])


@pytest.mark.requirement("M7")
def test_a_new_key_is_unmasked_and_stored_once_the_outputs_are_safe(do):
    key = bytes(each ^ mask for each, mask in zip(DATA, PAD, strict=True))
    stored = ("write_record", ({"wifi": None, "key": key.hex()},))
    assert do(Action.SET_KEY)[1] == [SAFE, stored, ("restart", ())]
