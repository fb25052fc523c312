"""Order, IDs, CRC and key: which messages may act."""

import pytest

from railbench_protocol import Address, Side, Verdict
from railbench_protocol.frames import crc16
from tests.support.firmware.sender import Sender
from tests.support.firmware.steps import (
    OBEY_MS,
    SAFE_MS,
    changes,
    controls,
    lans,
    show,
    showing,
    simplex_and_doubled,
)


@pytest.fixture
def signal(bench):
    return bench.terminal("colour-light", doubled=False)


@pytest.fixture
def sender(bench, signal):
    return Sender(bench, signal)


def lose_cycles(bench, pattern):
    """With one logic side running, lose each cycle marked x in a pattern such as "x.x"."""
    lan = bench.lan("A")
    count = len(controls(lan))
    bench.run_until(lambda: len(controls(lan)) > count, within_ms=300)
    bench.run(ms=100)
    for mark in pattern + ".":
        lan.cut() if mark == "x" else lan.mend()
        bench.run(ms=200)


def on_one_path(bench, **options):
    bench.logic.side("B").power_off()
    bench.lan("B").cut()
    return showing(bench, "G", **options)


def with_crc(data):
    return data[:-2] + crc16(data[:-2]).to_bytes(2, "big")


@pytest.mark.requirement("T7")
def test_a_repeated_or_reordered_message_never_acts(bench, signal, sender):
    overtaken, last = sender.frame("G"), sender.frame("R")
    same_number = sender.frame("G", sequence=sender.sequence)
    sender.ask(last)
    sender.send(overtaken, last, same_number)
    assert changes(bench, signal, ms=100) == []
    verdicts = signal.side("A").status().verdicts
    assert (verdicts[Verdict.REORDERED], verdicts[Verdict.REPEATED]) == (1, 2)
    sender.ask(sender.frame("G"))
    bench.run_until(lambda: signal.lit() == {"G"}, within_ms=200)


@pytest.mark.requirement("T7", "T11")
def test_repeats_do_not_keep_an_aspect_alive(bench, signal, sender):
    message = sender.frame("G")
    for _ in range(15):
        sender.send(message)
        bench.run(ms=50)
    assert [lamps for _, lamps in signal.history if lamps][-2:] == [{"G"}, {"R"}]


@pytest.mark.requirement("T7", "T12")
def test_a_message_from_before_the_logic_units_restart_does_not_overtake(bench, signal, sender):
    before_restart = sender.frame("G", session=1)
    bench.run(ms=100)
    sender.ask(sender.frame("R", session=2, sequence=1))
    sender.send(before_restart)
    assert changes(bench, signal, ms=200) == []


@pytest.mark.requirement("T7")
def test_of_three_messages_waiting_at_one_poll_the_last_stands(bench, signal, sender):
    sender.send(*(sender.frame(aspect) for aspect in ("G", "YG", "Y")))
    bench.run(ms=200)
    assert signal.lit() == {"Y"}
    assert sender.answers()[-1].sequence == sender.sequence


@pytest.mark.requirement("T7", "T11")
@pytest.mark.parametrize("pattern", ["x", "x.x.x"])
@simplex_and_doubled
def test_single_losses_change_nothing_even_with_the_other_path_dead(bench, doubled, pattern):
    signal = on_one_path(bench, doubled=doubled)
    count = len(signal.history)
    lose_cycles(bench, pattern + "..")
    assert signal.history[count:] == []


@pytest.mark.requirement("T7", "T11")
@pytest.mark.parametrize(("pattern", "strict"), [("xxx", False), ("x", True)])
def test_three_losses_running_or_one_if_strict_give_stop_for_a_while(bench, pattern, strict):
    signal = on_one_path(bench, doubled=False, strict=strict)
    assert changes(bench, signal, ms=600) == []
    count = len(signal.history)
    lose_cycles(bench, pattern)
    bench.run(ms=OBEY_MS)
    assert [lamps for _, lamps in signal.history[count:] if lamps] == [{"R"}, {"G"}]


@pytest.mark.requirement("T7")
def test_a_strict_terminal_takes_a_gap_in_the_numbers_as_stop(bench):
    signal = bench.terminal("colour-light", doubled=False, strict=True)
    sender = Sender(bench, signal)
    for skipped, lit in ((0, {"G"}), (1, {"R"}), (0, {"G"})):
        sender.sequence += skipped
        sender.ask(sender.frame("G"))
        bench.run(ms=100)
        assert signal.lit() == lit


@pytest.mark.requirement("T7")
@pytest.mark.parametrize("fault", ["duplicate", "reorder"])
def test_once_stop_is_shown_a_shuffling_network_brings_nothing_older_back(bench, fault):
    bench.logic.side("B").power_off()
    signal = showing(bench, "G")
    for lan in lans(bench, signal):
        getattr(lan, fault)(rate=0.5)
    bench.run(ms=200)
    show(bench, signal, "R", within_ms=SAFE_MS)
    assert not any("G" in lamps for lamps in changes(bench, signal, ms=1000))


@pytest.mark.requirement("T8")
def test_a_message_with_any_wrong_id_or_plan_never_acts(bench, signal, sender):
    own, logic = signal.spec.id, bench.logic.id
    wrong = [
        {"source": Address(logic + 1, Side.A)},
        {"source": Address(logic + 256, Side.A)},
        {"source": Address(logic, Side.BOTH)},
        {"destination": Address(own + 1)},
        {"destination": Address(own + 256)},
        {"destination": Address(own, Side.B)},
        {"plan": signal.spec.plan ^ 1},
    ]
    for fields in wrong:
        sender.send(sender.frame("G", **fields))
        assert changes(bench, signal, ms=60) == []
    assert sender.ask(sender.frame(len(signal.spec.aspects))).verdict == Verdict.BAD_COMMAND
    status = signal.side("A").status()
    assert (status.verdicts[Verdict.MISADDRESSED], status.fault) == (6, 0)


@pytest.mark.requirement("T8")
def test_a_misrouted_stream_moves_neither_signal_off_stop(bench):
    meant = showing(bench, "G", doubled=False, keyed=False)
    other = showing(bench, "R", doubled=False, keyed=False)
    bench.lan("A").misroute(meant.side("A"), to=other.side("A"))
    assert changes(bench, other, ms=1000) == []
    assert meant.lit() == {"R"}
    assert other.side("A").status().verdicts[Verdict.MISADDRESSED] > 0


@pytest.mark.requirement("T9")
def test_a_flipped_bit_in_any_byte_stops_a_keyless_message(bench):
    signal = bench.terminal("colour-light", doubled=False, keyed=False)
    sender = Sender(bench, signal)
    for at in range(len(sender.frame("G"))):
        damaged = bytearray(sender.frame("G"))
        damaged[at] ^= 1 << at % 8
        sender.send(bytes(damaged))
        assert changes(bench, signal, ms=20) == []
    # The magic byte and the length are checked before the CRC.
    assert signal.side("A").status().verdicts[Verdict.BAD_CRC] == len(damaged) - 2


@pytest.mark.requirement("T13")
def test_a_well_formed_message_without_the_key_never_acts(bench, signal, sender):
    forged = [sender.frame("G", key=key) for key in (None, bytes(32), signal.key[::-1])]
    for at in (21, *range(-10, -2)):  # The command, and each byte of the MAC.
        altered = bytearray(sender.frame("G"))
        altered[at] ^= 6
        forged.append(with_crc(bytes(altered)))
    for data in forged:
        bench.lan("A").inject(data, to=signal.side("A"))
        assert changes(bench, signal, ms=30) == []
    assert signal.side("A").status().verdicts[Verdict.BAD_KEY] == len(forged)
    assert sender.ask(sender.frame("G")).verdict == Verdict.ACCEPTED
