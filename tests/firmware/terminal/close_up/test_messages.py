"""Each check of a control message, at its very edge, in both channels of either side."""

import pytest

from railbench.provision.sources import application_files
from railbench_protocol import Address, Fault, Frame, StatusRequest, Verdict, encode
from railbench_protocol.frames import crc16
from railbench_protocol.maintenance import MaintenanceQuery
from tests.support.firmware.lone_side import SESSION
from tests.support.firmware.steps import saved

either_side = pytest.mark.parametrize(("name", "sender"), [("A", 0), ("B", 1)])


def resealed(frame, **bytes_at):
    data = bytearray(frame[:-2])
    for at, byte in bytes_at.items():
        data[int(at.removeprefix("at"))] = byte
    return bytes(data) + crc16(bytes(data)).to_bytes(2, "big")


def lit_for_ms(signal, lamp):
    times_us = [at_us for at_us, _ in signal.own.pin(lamp).edges]
    return (times_us[-1] - times_us[-2]) / 1000


@pytest.mark.requirement("T8", "T12", "T18")
@either_side
def test_a_message_with_any_one_field_wrong_is_refused_for_that(bench, side, name, sender):
    signal = side(name=name, id=0x0165).wait(ms=40)
    logic, spec = bench.logic.id, signal.terminal.spec
    wrong = {
        Verdict.MISADDRESSED: [
            *(
                {"source": Address(*each)}
                for each in ((logic ^ 1, 0), (logic ^ 256, 0), (logic, 2))
            ),
            *({"destination": Address(*each)} for each in ((0x0164,), (0x65,), (0x0165, sender))),
        ],
        Verdict.WRONG_PLAN: [{"plan": spec.plan ^ 1 << bit} for bit in (0, 8)],
        Verdict.WRONG_BOOT: [{"boot_id": signal.boot_id ^ 1 << bit} for bit in (0, 8, 16, 24)],
        Verdict.STALE: [{"stamp": (1 << bit, 0)} for bit in (8, 16, 24, 31)],
    }
    for verdict, cases in wrong.items():
        assert {signal.verdict(signal.frame("G", sender, **each)) for each in cases} == {verdict}
    assert signal.verdict(signal.frame(len(spec.aspects), sender)) == Verdict.BAD_COMMAND
    assert [lamps for _, lamps in signal.terminal.history] == [set(), {"R"}]
    assert signal.obey("G", sender=sender) == {"G"}


@pytest.mark.requirement("T9", "T14")
def test_a_frame_is_measured_to_the_byte(side):
    signal = side()
    good = signal.frame("G")
    for frame, verdict in [
        (good[:3], Verdict.TRUNCATED),
        (b"\0" + good[1:], Verdict.GARBAGE),
        (resealed(good[:12], at2=12), Verdict.TRUNCATED),
        (resealed(good[:13], at2=13), Verdict.UNKNOWN),
        (good[:-1], Verdict.TRUNCATED),
        (good + b"\0", Verdict.JOINED),
        (good.ljust(240), Verdict.JOINED),
        (good.ljust(241), Verdict.OVERSIZED),
        (good[:-1] + bytes([good[-1] ^ 1]), Verdict.BAD_CRC),
        (resealed(good, at1=2), Verdict.UNKNOWN),
        (resealed(good, at3=3), Verdict.UNKNOWN),
        (resealed(good, at3=96), Verdict.UNKNOWN),
        (resealed(good + bytes(8), at2=len(good) + 8, at4=1), Verdict.BAD_KEY),
        (resealed(good + bytes(16), at2=len(good) + 16, at4=2), Verdict.UNKNOWN),
        (signal.indication(), Verdict.UNKNOWN),
        (encode(Frame(Address(1, 0), Address(7), StatusRequest(0))), Verdict.MISADDRESSED),
    ]:
        assert signal.verdict(frame) == verdict
    assert not signal.own.pin("G").edges


@pytest.mark.requirement("T14")
def test_a_count_stops_at_its_maximum(side):
    signal = side()
    for bit in range(1, 16):
        signal.own.board.upset(f"terminal.loop:running._exchange.verdicts.{Verdict.GARBAGE}", bit)
    assert [signal.status(b"?").verdicts[Verdict.GARBAGE] for _ in range(2)] == [0xFFFF, 0xFFFF]


@pytest.mark.requirement("T14")
def test_a_program_with_no_loader_knows_no_maintenance(side):
    signal = side(edits=[])
    query = encode(
        Frame(Address(0, 0), Address(signal.terminal.spec.id, 0), MaintenanceQuery(1, 0))
    )
    assert signal.verdict(query) == Verdict.UNKNOWN


@pytest.mark.requirement("T13")
def test_every_byte_of_the_mac_counts(side):
    signal = side(keyed=True)
    good = signal.frame("G")
    for at in range(len(good) - 10, len(good) - 2):
        assert signal.verdict(resealed(good, **{f"at{at}": good[at] ^ 1})) == Verdict.BAD_KEY
    assert signal.verdict(good) == Verdict.ACCEPTED


@pytest.mark.requirement("T11", "T18")
@either_side
def test_a_message_may_be_20_ms_early_and_under_700_ms_old(side, name, sender):
    signal = side(name=name).wait(ms=1200)
    for edge_ms, way in ((-21, -1), (700, 1)):
        # The sweeps pass the very edge, where the two channels must agree.
        for held_ms in (0, 300):
            verdicts = [
                signal.verdict(signal.frame("R", sender, edge_ms + way * step, held_ms))
                for step in (-2, -1, -1, 0, 0, 1)
            ]
            assert (verdicts[0], verdicts[-1]) == (Verdict.ACCEPTED, Verdict.STALE)


@pytest.mark.requirement("T11", "T18")
@either_side
def test_a_stamp_may_be_held_for_2_s_and_be_from_the_last_five_seconds(side, name, sender):
    signal = side(name=name).wait(ms=5100)

    def verdict(back_s=0, **fields):
        seconds = signal.uptime_ms // 1000 - back_s
        stamp = (seconds, max(0, signal.uptime_ms - 1000 * seconds)) if back_s else None
        return signal.verdict(signal.frame("R", sender, stamp=stamp, **fields))

    assert (verdict(held_ms=2000), verdict(back_s=4)) == (Verdict.ACCEPTED, Verdict.ACCEPTED)
    assert (verdict(held_ms=2001), verdict(back_s=5)) == (Verdict.STALE, Verdict.STALE)
    signal.wait(ms=5994 - signal.uptime_ms)
    assert verdict(back_s=-1) == Verdict.STALE


@pytest.mark.requirement("T7", "T18")
@either_side
def test_only_a_higher_number_follows_in_a_session(side, name, sender):
    signal = side(name=name)
    for sequence, verdict in [
        (0, Verdict.ACCEPTED),
        (0, Verdict.REPEATED),
        (1, Verdict.ACCEPTED),
        (0x0100, Verdict.ACCEPTED),
        (0x00FF, Verdict.REORDERED),
        (0x0100, Verdict.REPEATED),
        (0x0101, Verdict.ACCEPTED),
        (0x01000000, Verdict.ACCEPTED),
        (0x00FFFFFF, Verdict.REORDERED),
    ]:
        assert signal.verdict(signal.frame("R", sender, session=0, sequence=sequence)) == verdict
    assert signal.verdict(signal.frame("R", 1 - sender, session=0, sequence=1)) == Verdict.ACCEPTED


@pytest.mark.requirement("T7", "T12", "T18")
@pytest.mark.parametrize("strict", [False, True], ids=["lenient", "strict"])
def test_each_session_keeps_its_own_order_and_the_most_restrictive_holds(side, strict):
    signal = side(strict=strict).wait(ms=100)
    other = SESSION + (1 << 24)
    assert signal.obey("Y", ms=40, session=other, sequence=5) == {"Y"}
    assert signal.obey("G", ms=40, sequence=9) == {"Y"}
    assert signal.obey("G", ms=40, session=other, sequence=4) == {"Y"}
    assert signal.obey("G", ms=40, session=other, sequence=6) == {"G"}
    # However early it was sent, a restriction acts while it is alive.
    assert signal.obey("R", ms=40, session=SESSION + 1, age_ms=200) == {"R"}
    assert signal.obey("G", ms=800, sequence=10) == {"R"}
    assert signal.obey("G", sequence=11) == {"G"}


@pytest.mark.requirement("T7", "T18")
@pytest.mark.parametrize("strict", [False, True], ids=["lenient", "strict"])
def test_more_than_four_senders_at_once_get_the_safe_side(side, strict):
    signal = side(strict=strict).wait(ms=600)
    for session in range(4):
        assert signal.obey("G", ms=30, session=session) == {"G"}
    assert signal.obey("G", ms=30, session=4) == {"R"}
    # An older one must not cut that short.
    assert signal.obey("G", ms=30, session=5, age_ms=680) == {"R"}
    assert signal.wait(ms=700).obey("G", session=5) == {"G"}
    assert signal.status().fault == Fault.NONE


@pytest.mark.requirement("T7", "T18")
def test_a_gap_gives_a_strict_terminal_stop_only_in_a_live_session(side):
    signal = side(strict=True)
    assert signal.obey("G", sequence=0x00FFFFFF) == {"G"}
    assert signal.obey("G", sequence=0x01000000) == {"G"}
    assert signal.obey("G", sequence=0x02000001) == {"R"}
    assert signal.wait(ms=300).obey("G", session=SESSION + 1, sequence=7) == {"G"}
    assert signal.wait(ms=300).obey("G", session=SESSION + 1, sequence=9) == {"G"}


@pytest.mark.requirement("T11", "T18")
@pytest.mark.parametrize(
    ("strict", "age_ms", "lasts_ms"), [(False, 5, 695), (True, 5, 300), (True, 495, 205)]
)
def test_a_command_ends_in_the_pass_in_which_it_expires(side, strict, age_ms, lasts_ms):
    signal = side(strict=strict).wait(ms=500)
    signal.step(signal.frame("G", age_ms=age_ms), passes=75)
    # It is lit two passes after it is read: stop goes out first.
    assert -1 <= lit_for_ms(signal, "G") + 20 - lasts_ms <= 11
    assert (signal.own.driving(), signal.status().fault) == ({"R"}, Fault.NONE)


@pytest.mark.requirement("T11", "T18")
def test_both_channels_end_a_command_in_its_very_millisecond(side):
    relays = side("io").wait(ms=700)
    for age_ms in (668, 669, 669, 670, 670, 670, 671, 671, 672):
        sent_ms = relays.uptime_ms - age_ms
        first = relays.status(relays.frame(1, stamp=divmod(sent_ms, 1000)))
        for status in (first, relays.status(), relays.status()):
            lasts = 1000 * status.stamp_s + status.stamp_ms < sent_ms + 700
            assert (status.driven, status.fault) == (lasts, Fault.NONE)


@pytest.mark.requirement("T11")
def test_what_has_expired_does_not_return_when_the_ticks_come_round(side):
    signal = side()
    signal.obey("G")
    signal.wait(ms=1000)
    for word in ("expires_ms", "sent_ms"):  # as if six days had passed
        signal.own.board.upset(f"terminal.loop:running.core.direct.permits.0.{word}", 29)
    assert signal.wait(ms=300).own.driving() == {"R"}
    assert signal.obey("Y", session=SESSION + 1) == {"Y"}


@pytest.mark.requirement("T15", "T18")
@pytest.mark.parametrize(
    ("kind", "commands", "driven"),
    [
        ("colour-light", ("Y", "G"), {"Y"}),
        ("colour-light", ("G", "R"), {"R"}),
        ("colour-light", ("R", "G"), {"R"}),
        ("io", (0b1011, 0b1110), {"out2", "out4"}),
        ("point", ("reverse", "reverse"), {"unlock"}),
        ("point", ("normal", "reverse"), set()),
    ],
)
def test_of_two_commands_the_safer_holds_until_it_expires(side, kind, commands, driven):
    terminal = side(kind).wait(ms=600)
    if kind == "point":
        terminal.terminal.break_detection()
        terminal.wait(ms=10)
    terminal.step(terminal.frame(commands[0], 0, 550), terminal.frame(commands[1], 1), passes=8)
    assert terminal.own.driving() == driven
    alone = terminal.wait(ms=340).own.driving()
    assert (terminal.obey(commands[1], sender=1), terminal.status().fault) == (alone, Fault.NONE)


@pytest.mark.requirement("T2", "T18")
@pytest.mark.parametrize(("kind", "commands"), [("io", 16), ("point", 3)])
def test_each_kind_takes_its_own_commands_and_no_more(side, kind, commands):
    terminal = side(kind)
    verdicts = [terminal.verdict(terminal.frame(each)) for each in range(commands + 1)]
    assert verdicts == [*commands * [Verdict.ACCEPTED], Verdict.BAD_COMMAND]


@pytest.mark.requirement("T9", "T18")
def test_the_inverse_channel_finds_a_bad_crc_that_the_envelope_misses(side):
    signal = side(edits=[("common/envelope.py", "crc16(frame, size)", "False")])
    for plan, fault in ((0, Fault.NONE), (signal.terminal.spec.plan, Fault.CHANNEL_MISMATCH)):
        frame = signal.frame("G", plan=plan)
        assert signal.status(frame[:-1] + bytes([frame[-1] ^ 1])).fault == fault
    assert not signal.wait(ms=60).own.pin("G").edges


@pytest.mark.requirement("T6", "T9")
@pytest.mark.emulated("runs firmware with a planted fault")
@pytest.mark.parametrize(
    ("routine", "answer"),
    [
        *(("differs", 1), ("differs", 0), ("get32", 1), ("get16", 1)),
        ("differs", "given[0][given[1] :][:5] != given[2][:5]"),  # skips the last byte
    ],
)
def test_a_routine_that_fails_the_self_test_keeps_the_side_dark(bench, tmp_path, routine, answer):
    files = application_files("terminal")
    files["common/octets.py"] += f"{routine} = lambda *given: {answer}\n".encode()
    signal = bench.terminal("colour-light", doubled=False, firmware=saved(files, tmp_path))
    bench.run(ms=300)
    assert signal.side("A").pin("enable").edges == signal.side("A").pin("R").edges == []


@pytest.mark.requirement("T18")
def test_verdicts_that_differ_are_a_fault_even_if_the_outputs_would_not(side):
    signal = side(edits=[("common/envelope.py", "crc16(frame, size)", "False")]).wait(ms=100)
    signal.obey("G", sender=1)
    frame = signal.frame("G")
    assert signal.status(frame[:-1] + bytes([frame[-1] ^ 1])).fault == Fault.CHANNEL_MISMATCH
