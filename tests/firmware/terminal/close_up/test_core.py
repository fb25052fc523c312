"""The core of a general I/O terminal, called alone in passes of 1 ms with a scan that is given."""

import pytest

from railbench_protocol import Address, Alarm, Control, Fault, Frame, Mode, Verdict, encode
from tests.support.firmware.parts import Parts

LOGIC_ID, OWN_ID, PLAN, BOOT_ID, SETTLE_MS = 1, 101, 7, 55, 30
CONSTANTS = {
    **{"id": OWN_ID, "logic_id": LOGIC_ID, "side": 0, "plan": PLAN, "strict": False},
    **{"kind": "io", "outputs": 4, "inputs": 1, "debounce_ms": SETTLE_MS - 20},
}
_ON_BOARD = """
from common.uptime import Uptime
from terminal.core import Core
from terminal.scan import Scan

def run(ms, step_ms, ask):
    told = []
    for at_ms in range(step_ms, ms + 1, step_ms):
        scan.readback = core.driven & ~drivers["dead"] | drivers["stuck"]
        core.step(core.uptime.ticks_ms + step_ms)
        if not told or ask() != told[-1][1]:
            told.append((at_ms, ask()))
    return told
"""


class Core:
    def __init__(self, parts):
        self.parts = parts
        self.restart()

    def restart(self, **constants):
        constants = CONSTANTS | {"doubled": False} | constants
        self.parts.do(
            "scan, drivers = Scan(1000), {'dead': 0, 'stuck': 0}\n"
            f"core = Core({constants}, Uptime({BOOT_ID}, 0), scan)"
        )
        self._now_ms = 0
        return self

    def given(self, code):
        self.parts.do(code)
        return self

    def run(self, ms, ask="core.driven", step_ms=1):
        """Each value that `ask` takes: (ms, value)."""
        self._now_ms += ms
        return self.parts.get(f"run({ms}, {step_ms}, lambda: ({ask}))")

    def after(self, ms):
        self.run(ms)
        return self

    def take(self, command, side=0, session=1, boot_id=BOOT_ID, plan=PLAN, age_ms=0, sequence=0):
        echoes = ((each, 0) for each in (boot_id, *divmod(self._now_ms - age_ms, 1000), 0))
        control = Control(session, sequence or self._now_ms, plan, command, 0, 0, *echoes)
        frame = encode(Frame(Address(LOGIC_ID, side), Address(OWN_ID), control))
        return self.parts.get(f"core.take_control({frame}, {self._now_ms})")

    def driving(self, command):
        self.after(SETTLE_MS).take(command)
        assert self.run(2) == [(1, command)]
        return self


@pytest.fixture
def core(bench, tmp_path):
    parts = Parts(bench, tmp_path, "terminal")
    parts.do(_ON_BOARD)
    return Core(parts)


@pytest.mark.requirement("T6")
def test_it_boots_until_the_millisecond_in_which_its_senses_have_settled(core):
    core.take(0b11)
    assert core.run(50, "core.mode, core.in_control, core.driven") == [
        (1, (Mode.BOOTING, False, 0)),
        (SETTLE_MS, (Mode.NORMAL, False, 0)),
        (SETTLE_MS + 1, (Mode.NORMAL, True, 0b11)),
    ]


@pytest.mark.requirement("T6")
def test_with_no_supply_it_drives_nothing_and_says_so_and_then_settles_again(core):
    core.driving(0b11).given("scan.alarms, core.equipment.alarms = 1, 2")
    told = "core.mode, core.in_control, core.driven, core.alarms()"
    core.given("scan.supplied, drivers['dead'] = False, 0b11")
    assert core.run(100, told) == [(1, (Mode.BOOTING, False, 0, Alarm.SUPPLY))]
    core.given("scan.supplied, drivers['dead'] = True, 0")
    assert core.run(50, told) == [
        (1, (Mode.BOOTING, False, 0, 3)),
        (SETTLE_MS, (Mode.NORMAL, False, 0, 3)),
        (SETTLE_MS + 1, (Mode.NORMAL, True, 0b11, 3)),
    ]


@pytest.mark.requirement("T6", "T19")
@pytest.mark.parametrize(
    ("supplied", "step_ms"), [(False, 1), (True, 22)], ids=["no supply", "late"]
)
def test_a_driver_that_is_on_unbidden_is_never_excused(core, supplied, step_ms):
    for stuck, fault in (0, Fault.NONE), (0b100, Fault.READBACK):
        core.restart().driving(0b11).given(f"scan.supplied, drivers['stuck'] = {supplied}, {stuck}")
        assert core.run(step_ms, "core.fault", step_ms) == [(step_ms, fault)]


@pytest.mark.requirement("T6")
def test_a_fault_outlasts_the_supplys_failure_and_return(core):
    core.driving(0b11).given("scan.sound = False").after(1).given("scan.sound = True")
    for supplied in False, True:
        told = core.given(f"scan.supplied = {supplied}").run(50, "core.mode, core.driven")
        assert told == [(1, (Mode.FAULTY, 0))]


@pytest.mark.requirement("T6")
def test_a_fault_of_the_equipment_is_the_sides(core):
    core.driving(0b11).given(f"core.equipment.fault = {int(Fault.SENSE_RANGE)}")
    assert core.run(1, "core.fault, core.driven") == [(1, (Fault.SENSE_RANGE, 0))]


@pytest.mark.requirement("T19")
def test_a_pass_is_late_from_22_ms_or_from_14_if_the_gate_has_dropped(core):
    for step_ms, dead, told in [
        (21, 0, (0b11, 0, Fault.NONE)),
        (22, 0, (0, 1, Fault.NONE)),
        (13, 0b10, (0, 0, Fault.READBACK)),
        (14, 0b10, (0, 1, Fault.NONE)),
    ]:
        core.restart().driving(0b11).given(f"drivers['dead'] = {dead}")
        ask = "core.driven, core.late_passes, core.fault"
        assert core.run(step_ms, ask, step_ms) == [(step_ms, told)]


@pytest.mark.requirement("T11")
def test_a_command_ends_in_the_millisecond_in_which_it_expires(core):
    assert core.driving(0b11).run(800, "core.driven, core.in_control") == [
        (1, (0b11, True)),
        (698, (0, False)),
    ]


@pytest.mark.requirement("T18")
@pytest.mark.parametrize("in_control", [False, True])
def test_the_channels_are_compared_every_200_ms(core, in_control):
    core.after(SETTLE_MS)
    if in_control:
        core.take(0)
    core.after(1).given("core.inverse.held[1].life = core.inverse.held[1].standing = -500")
    assert core.run(300, "core.fault") == [(1, Fault.NONE), (200, Fault.CHANNEL_MISMATCH)]


@pytest.mark.requirement("T18")
def test_an_output_that_only_the_direct_channel_permits_is_a_fault_at_once(core):
    core.driving(0b01).given("core._permitted = 0b11")
    assert core.run(1, "core.fault, core.driven") == [(1, (Fault.CHANNEL_MISMATCH, 0))]


@pytest.mark.requirement("T7")
@pytest.mark.parametrize(
    ("refused", "waits"),
    [
        ([], False),
        ([(0, 1), (1, 2), (0, 1)], False),
        ([(0, 2)], True),
        ([(1, 1), (1, 2)], True),
        ([(0, 1), (0, 1), (1, 1), (1, 1), (0, 2)], True),
    ],
)
def test_after_two_sessions_of_one_logic_side_at_a_boot_it_waits_450_ms(core, refused, waits):
    core.after(SETTLE_MS)
    for side, session in refused:
        assert core.take(0b11, side, session, boot_id=0) == Verdict.WRONG_BOOT
    assert core.run(5, "core.mode") == [(1, Mode.NORMAL)]
    assert core.take(0b11) == Verdict.ACCEPTED
    assert core.run(500) == ([(1, 0), (451, 0b11)] if waits else [(1, 0b11)])


@pytest.mark.requirement("T7")
def test_a_supply_that_dips_does_not_cut_that_wait_short(core):
    core.take(0b11, session=2, boot_id=0)
    core.take(0b11)
    core.given("scan.supplied = False").after(1).given("scan.supplied = True")
    assert core.run(500) == [(1, 0), (451, 0b11)]


@pytest.mark.requirement("T7")
def test_a_session_of_another_plan_or_after_the_first_command_causes_no_wait(core):
    assert core.take(0b11, session=2, plan=0) == Verdict.WRONG_PLAN
    core.driving(0b11).take(0b11, session=3)
    assert core.run(5) == [(1, 0b11)]


@pytest.mark.requirement("T17")
def test_a_partner_whose_word_contradicts_its_wire_for_a_second_raises_an_alarm(core):
    says = (
        "from common import wire\nsaid = bytearray(99)\nsaid[wire.REPORT_MODE] = wire.MODE_NORMAL"
    )
    core.restart(doubled=True).given(says)
    for _ in range(2):
        assert core.given("core.partner.hear(said)").run(600, "core.alarms()") == [(1, 0)]
        told = core.given("core.partner.hear(said)").run(600, "core.alarms()")
        assert told == [(1, 0), (400, Alarm.PARTNER_WIRE)]
        assert core.given("scan.partner_alive = 1").run(1, "core.alarms()") == [(1, 0)]
        core.given("scan.partner_alive = 0")


@pytest.mark.requirement("T6")
def test_the_first_of_two_faults_is_the_one_that_is_told(core):
    core.driving(0b11).given("drivers['stuck'] = 0b100").after(1)
    core.given("scan.sound, drivers['stuck'] = False, 0")
    assert core.run(5, "core.fault") == [(1, Fault.READBACK)]


@pytest.mark.requirement("T2")
def test_an_input_counts_after_its_whole_debounce_from_its_last_gap(core):
    core.given("scan.energised = 1").after(5).given("scan.energised = 0").after(1)
    assert core.given("scan.energised = 1").run(20, "core.equipment.sensed") == [(1, 0), (10, 1)]


@pytest.mark.requirement("T15")
def test_it_knows_which_logic_sides_commands_are_alive(core):
    core.after(SETTLE_MS).take(1, side=1)
    assert core.run(100, "core.direct.sides_heard") == [(1, 0b10)]
    core.take(1, side=0)
    assert core.run(800, "core.direct.sides_heard") == [(1, 0b11), (600, 0b01), (700, 0)]


@pytest.mark.requirement("T7", "T18")
def test_a_gap_in_the_numbers_changes_nothing_unless_the_terminal_is_strict(core):
    for strict in False, True:
        core.restart(strict=strict).driving(0b11).take(0b11)
        assert core.run(5, "core.driven, core.fault") == [(1, (0 if strict else 0b11, Fault.NONE))]


@pytest.mark.requirement("T7", "T18")
@pytest.mark.parametrize("strict", [False, True], ids=["lenient", "strict"])
def test_a_senders_place_is_free_for_a_new_session_700_ms_after_its_message_was_sent(core, strict):
    for wait_ms, driven in (649, 0), (650, 0b11):
        core.restart(strict=strict).after(100)
        for session in range(4):
            core.take(0b11, session=session, age_ms=50)
        assert core.after(wait_ms).take(0b11, session=9, sequence=1) == Verdict.ACCEPTED
        assert core.run(5, "core.driven, core.fault") == [(1, (driven, Fault.NONE))]


@pytest.mark.requirement("T11", "T18")
def test_a_session_that_returns_after_six_days_is_not_taken_for_a_live_one(core):
    core.restart(strict=True).driving(0b11).after(800)
    core.given("core.direct.permits[0].expires_ms += 2**29").take(0b11)
    assert core.run(5, "core.driven, core.fault") == [(1, (0b11, Fault.NONE))]


@pytest.mark.requirement("T14")
def test_a_flood_of_refused_sessions_at_a_boot_does_not_fill_the_heap(core):
    for session in range(9):
        core.take(0b11, session=session, boot_id=0)
    assert core.parts.get("len(core._callers)") == 3
