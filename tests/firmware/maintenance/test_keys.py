"""Who may maintain a terminal (M7), and enrolment (M8)."""

from contextlib import nullcontext
from dataclasses import replace

import pytest

from railbench.maintenance import SilenceError
from railbench.maintenance.words import is_up_to_date, log_json
from railbench.provision.constants import SECRETS_FILE, record
from railbench.station import Keys
from railbench_protocol import Mode, decode
from railbench_protocol.maintenance import HOLD_MS, Action, MaintenanceCommand, Result, Stage
from tests.support.firmware.jobs import in_maintenance, outcomes, refused, states
from tests.support.firmware.steps import changes_since, show, showing

pytestmark = pytest.mark.requirement("M7")

NEW_KEY = bytes(range(100, 132))


def logged(maintainer):
    return [each["cause"] for each in log_json(maintainer.log(side="A")[0][1])["latest"]]


def on_the_wire(bench):
    return b"".join(each.data for lan in "AB" for each in bench.lan(lan).capture)


@pytest.mark.parametrize("key", [None, bytes(32)])
def test_a_wrong_or_missing_key_is_refused_and_logged(bench, key):
    signal = showing(bench, "G", doubled=False, link="udp")
    maintainer, (stranger,) = bench.maintainer(), bench.maintainer().sessions()
    stranger.state()
    stranger.key = key
    with refused(Result.WRONG_KEY):
        stranger.do(Action.RESET)
    assert set(logged(maintainer)) == {"wrong_key"}
    assert log_json(maintainer.log()[0][1])["latest"][0]["sender"] == bench.lan("A").host_address
    assert (signal.lit(), len(signal.side("A").board.boots)) == ({"G"}, 1)


@pytest.mark.parametrize("age_ms", [0, 60_000])
def test_replayed_commands_do_nothing_and_are_logged(bench, age_ms):
    signal = showing(bench, "R", doubled=False, link="udp")
    side, lan = signal.side("A"), bench.lan("A")
    maintainer, session = in_maintenance(bench, signal)
    session.do(Action.TEST, 4)
    bench.run(ms=1000 + age_ms)
    sent = dict.fromkeys(each.data for each in lan.capture if each.destination == side.endpoint)
    commands = [
        data for data in sent if isinstance(decode(data, signal.key).message, MaintenanceCommand)
    ]
    since_us, boots, before = bench.now_us, side.board.boots, states(maintainer)[0].refusals
    for data in commands:
        lan.inject(data, side)
        bench.run(ms=100)
    assert len(commands) >= 3
    assert (changes_since(signal, since_us), side.board.boots) == ([], boots)
    assert states(maintainer)[0].refusals == before + len(commands)
    assert logged(maintainer)[: len(commands)] == ["stale"] * len(commands)


@pytest.mark.parametrize(("action", "held_ms"), [(Action.RESET, 4100), (Action.TEST, 1100)])
def test_a_command_that_is_held_up_on_its_way_is_stale(bench, monkeypatch, action, held_ms):
    signal = showing(bench, "R", doubled=False)
    maintainer, session = in_maintenance(bench, signal)
    session.do(Action.HOLD)
    withheld, side = [], signal.side("A")

    def withhold(_, frame):
        withheld.append(frame)
        raise TimeoutError

    monkeypatch.setattr(maintainer.links, "send", withhold)
    with pytest.raises(TimeoutError):
        session.do(action, 4)
    bench.run(ms=held_ms)
    since_us = bench.now_us
    bench.lan("A").inject(withheld[0], side)
    bench.run(ms=500)
    assert (changes_since(signal, since_us), len(side.board.boots)) == ([], 2)


def test_a_terminal_with_no_key_takes_maintenance_over_usb_only(bench):
    networked = showing(bench, "G", doubled=False, keyed=False, link="udp")
    cabled = showing(bench, "G", doubled=False, keyed=False, link="serial")
    maintainer = bench.maintainer()
    with refused(Result.USB_ONLY):
        maintainer.reset(networked)
    maintainer.reset(cabled)
    assert [len(each.side("A").board.boots) for each in (networked, cabled)] == [1, 2]


def test_a_request_for_another_side_is_refused(bench):
    signal = showing(bench, "G")
    session = bench.maintainer().sessions(signal, "A")[0]
    session.urls = ["udp://{}:{}".format(*signal.side("B").endpoint)]
    with refused(Result.WRONG_BOARD):
        session.state()


def test_a_second_maintainer_may_look_but_waits_its_turn_even_across_a_restart(bench):
    signal = showing(bench, "G")
    first, second = bench.maintainer().sessions(signal, "A")[0], bench.maintainer()
    first.restart(Action.SET_MODE, Mode.MAINTENANCE)
    with refused(Result.BUSY):
        second.set_mode("normal", signal, "A")
    assert (states(second)[0].mode, logged(second)) == (Mode.MAINTENANCE, ["busy"])
    bench.run(ms=HOLD_MS)
    second.set_mode("normal", signal, "A")
    first.do(Action.HOLD)


@pytest.mark.parametrize("options", [{}, {"keyed": False, "link": "serial"}], ids=str)
def test_a_new_key_replaces_the_old_and_is_never_on_the_wire(bench, options):
    signal = showing(bench, "G", **options)
    maintainer, _ = in_maintenance(bench, signal)
    keys = Keys(terminals={signal.name: NEW_KEY.hex()})
    maintainer.rekey(keys)
    maintainer.set_mode("normal")
    assert [state.mode for state in states(maintainer)] == [Mode.NORMAL] * 2
    again = bench.maintainer()
    assert [error.result for error in states(again)] == [Result.WRONG_KEY] * 2
    again.rekey(keys)
    assert {outcome for _, outcome in outcomes(again)} == {"has the new key already"}
    assert NEW_KEY[:8] not in on_the_wire(bench)


@pytest.mark.parametrize("board", ["w5500-evb-pico", "pico-w"])
def test_other_secrets_need_no_update_which_says_how_wifi_is_changed(bench, board):
    signal = showing(bench, "G", doubled=False, board=board)
    maintainer, told = bench.maintainer(), []
    maintainer.operator.tell = told.append
    (session,) = maintainer.sessions()
    secrets = {SECRETS_FILE: record({"key": NEW_KEY.hex(), "wifi": None})}
    records = session.target.records() | secrets
    session.target = replace(session.target, records=lambda: records)
    assert is_up_to_date(session.target, session.state())
    maintainer.update()
    assert outcomes(maintainer) == [(f"{signal.name}.A", "up to date")]
    assert any("USB only" in text for text in told) == (board == "pico-w")


@pytest.mark.requirement("M8")
@pytest.mark.parametrize(
    "options", [{}, {"board": "esp32", "dhcp": True}, {"board": "pico", "doubled": False}], ids=str
)
def test_a_named_board_becomes_its_terminal_and_no_other_gets_anything(bench, options):
    unnamed, signal = (bench.terminal("colour-light", enrolled=False, **options) for _ in range(2))
    files = unnamed.side("A").board.files()
    bench.logic.command(signal, "G")
    bench.maintainer().enrol(signal)
    bench.run_until(lambda: signal.side("A").driving() == {"G"}, within_ms=3000)
    assert unnamed.side("A").board.files() == files
    assert not [path for path in files if path.startswith(("bank", "terminal"))]
    assert unnamed.side("A").board.name not in bench.lan("A").dhcp.leases
    assert [lamps for _, lamps in unnamed.history] == [set()]
    for secret in (signal.key, signal.key.hex().encode(), bench.enrolment_key):
        assert secret[:8] not in on_the_wire(bench)
        assert secret[:8] not in signal.side("A").board.usb.history


@pytest.mark.requirement("M8")
def test_enrolment_waits_for_the_board_and_needs_its_lease_and_the_enrolment_key(bench):
    signal = bench.terminal("colour-light", enrolled=False, doubled=False)
    with pytest.raises(SilenceError, match="no new board turned up"):
        bench.maintainer().enrol(signal, lease=nullcontext, patience_ms=3000)
    with refused(Result.WRONG_KEY):
        bench.maintainer().enrol(signal, enrolment_key=bytes(32))
    signal.side("A").power_off()
    signal.side("A").power_on()
    assert bench.maintainer().enrol(signal)["A"].stage == Stage.ACCEPTED
    show(bench, signal, "YY", within_ms=2000)
