"""The two channels: they agree on every message, and an upset in either shows."""

from random import Random

import pytest

from railbench_protocol import Address, Fault, Verdict
from railbench_protocol.messages import LIFETIME_MS, MAX_HELD_MS, MAX_NUMBER
from tests.support.firmware.sender import Sender
from tests.support.firmware.steps import CHANGE_MS, SAFE_MS, changes, changes_since, show, showing

pytestmark = pytest.mark.requirement("T18")

CORE = "terminal.loop:running.core."


@pytest.mark.parametrize("channel", ["direct", "inverse"])
def test_an_upset_channel_darkens_its_side_until_reset(bench, channel):
    signal = showing(bench, "G", doubled=False)
    side = signal.side("A")
    side.upset(channel)
    assert changes(bench, signal, ms=250) == [set()]
    assert changes(bench, signal, ms=1000) == []
    assert side.status().fault == Fault.CHANNEL_MISMATCH
    side.board.reset()
    show(bench, signal, "G", within_ms=2000)


@pytest.mark.requirement("T15")
@pytest.mark.parametrize("channel", ["direct", "inverse"])
def test_an_upset_on_one_side_changes_no_output(bench, channel):
    signal = showing(bench, "G")
    signal.side("A").upset(channel)
    assert changes(bench, signal, ms=1000) == []
    assert signal.side("A").driving() == set()


@pytest.mark.parametrize(
    ("word", "bit"),
    [
        ("direct.permits.0.command", 2),
        ("direct.permits.0.expires_ms", 20),
        ("direct.permits.0.sequence", 20),
        ("direct._table.2", 3),
        ("direct._logic_id", 1),
        ("direct._side", 0),
        ("inverse.held.1.forbidden", 3),
        ("inverse.held.1.life", 12),
        ("inverse._choices.2", 3),
        ("inverse._counted_s", 10),
        # Words that both channels lean on, or that hold their result.
        ("uptime.seconds", 1),
        ("uptime.boot_id", 5),
        ("_permitted", 3),
        ("_permitted", 2),
        ("_review_in_ms", 20),
        ("driven", 3),
    ],
)
@pytest.mark.parametrize("control", ["goes on", "ends"])
def test_no_upset_word_gives_a_better_aspect_or_prolongs_one(bench, word, bit, control):
    bench.logic.side("B").power_off()
    signal = showing(bench, "Y", doubled=False)
    since_us = bench.now_us
    signal.side("A").board.upset(CORE + word, bit)
    if control == "goes on":
        bench.run(ms=400)
    bench.logic.power_off()
    bench.run(ms=SAFE_MS)
    assert all(lamps in (set(), {"R"}) for lamps in changes_since(signal, since_us))
    assert signal.lit() in (set(), {"R"})


@pytest.mark.parametrize("strict", [False, True], ids=["lenient", "strict"])
@pytest.mark.parametrize("kind", ["colour-light", "point", "io"])
def test_the_channels_agree_on_valid_and_borderline_messages(bench, kind, strict):
    terminal = bench.terminal(kind, doubled=False, keyed=False, strict=strict)
    sender, random = Sender(bench, terminal), Random(f"{bench.seed}/{kind}/{strict}")
    for _ in range(500):
        sender.send(_borderline_message(random, sender, bench.logic.id))
        bench.run(ms=random.choice((1, 5, 10, 10, 20, 20, 30, CHANGE_MS, 290)))
    status = terminal.side("A").status()
    assert status.fault == Fault.NONE
    met = {verdict for verdict in Verdict if status.verdicts[verdict]}
    assert met >= {Verdict.ACCEPTED, *(each for each in Verdict if each >= Verdict.WRONG_PLAN)}


def _borderline_message(random, sender, logic_id):
    edges = (0, 1, MAX_NUMBER, MAX_NUMBER + 1, 2**31 - 1, 2**31, 2**32 - 1)
    unusual = {
        "session": random.choice(edges),
        "plan": random.getrandbits(16),
        "boot_id": (random.choice(edges), 0),
        "stamp_s": (random.choice((*edges, random.randrange(30))), 0),
        "stamp_ms": (random.choice((0, 999, 1000, 4000, 0xFFFF)), 0),
        "barred": random.getrandbits(8),
        "clear": random.getrandbits(8),
    }
    fields = {name: value for name, value in unusual.items() if random.random() < 0.06}
    if random.random() < 0.4:
        fields["sequence"] = max(0, sender.sequence + random.randint(-2, 2))
    held_ms = random.choice((*[0, 200] * 3, MAX_HELD_MS, MAX_HELD_MS + 1))
    age_ms = random.choice((0, 0, 0, -25, 400, LIFETIME_MS - 8)) + random.randint(-8, 8)
    return sender.frame(
        random.choice((*[0, 1, 2] * 6, 3, 4, 5, 15, 16, 255)),
        source=Address(logic_id, int(random.random() < 0.3)),
        age_ms=age_ms + held_ms,
        held_ms=(held_ms, 0),
        **fields,
    )
