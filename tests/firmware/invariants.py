"""T11, T15 and T16 as statements about the plant alone. Each returns its breaches, in words."""

from itertools import groupby

from railbench_protocol import FrameError, inspect
from tests.firmware.steps import CHANGE_MS, SAFE_MS


class Commands:
    """Notes when the logic unit sends each message, which a capture cannot tell under a delay."""

    def __init__(self, bench):
        self._bench = bench
        self._sent_us = {}
        lan = bench.lan("A")
        send = lan.send

        def note_and_send(at_us, source, destination, data):
            self._sent_us.setdefault(data, at_us)
            send(at_us, source, destination, data)

        lan.send = note_and_send

    def permits(self, terminal):
        """(from_us, until_us, command) of each message that reached a side of the terminal."""
        ends = {side.endpoint for side in terminal.sides}
        arrived_us = {}
        for name in "AB":
            for at_us, _, destination, data in self._bench.lan(name).capture:
                if destination in ends and data in self._sent_us:
                    arrived_us[data] = min(at_us, arrived_us.get(data, at_us))
        return sorted(
            (at_us, self._sent_us[data] + 1000 * SAFE_MS, command)
            for data, at_us in arrived_us.items()
            if (command := _command(data, terminal))
        )


def uncommanded_outputs(bench, terminal, commands, stuck_pin=False):
    """T11: nothing more permissive than safe outlasts the last message for it by 750 ms."""
    spec, permits = terminal.spec, commands.permits(terminal)
    history = terminal.traces()["energised"].changes if spec.kind == "point" else terminal.history
    breaches = []
    for from_us, until_us, outputs in _spans(bench, history):
        for allows, grace_ms in _needs(spec, outputs):
            covers = [permit[:2] for permit in permits if allows(permit[2])]
            bare_us = _longest_uncovered_us(from_us, until_us, covers)
            if bare_us > 1000 * (CHANGE_MS if stuck_pin else grace_ms):
                breaches.append(f"{sorted(outputs)} from {from_us} us: {bare_us} us uncommanded")
    return breaches


def output_changes(terminal, since_us):
    """T15: under a steady command, no single loss changes an output even for an instant."""
    late = [(at_us, state) for at_us, state in terminal.history if at_us >= since_us]
    return [f"{sorted(state)} at {at_us} us" for at_us, state in late]


def illegal_lamps(bench, signal):
    """T16: the lamps make one aspect or are dark, but for 40 ms at a change."""
    legal = {frozenset(), *map(frozenset, signal.spec.aspects.values())}
    breaches = []
    for is_legal, run in groupby(_spans(bench, signal.history), lambda span: span[2] in legal):
        spans = list(run)
        from_us, until_us = spans[0][0], spans[-1][1]
        if not is_legal and until_us - from_us > 1000 * CHANGE_MS:
            lamps = [sorted(span[2]) for span in spans[:4]]
            breaches.append(f"{lamps} from {from_us} us for {until_us - from_us} us")
    return breaches


def _command(data, terminal):
    try:
        frame = inspect(data)
    except FrameError:
        return 0
    return frame.destination.id == terminal.spec.id and getattr(frame.message, "command", 0)


def _needs(spec, outputs):
    """What these outputs need of some live command, each with the time allowed without it."""
    mask = spec.mask_of(outputs)
    if spec.kind == "io":
        bits = [spec.mask_of([output]) for output in outputs]
        return [(lambda command, bit=bit: command & bit, 0) for bit in bits]
    if spec.kind == "point":
        return [(lambda command: mask >> 1 in (0, command), 0)] if mask else []
    masks = spec.aspect_masks
    needs = [(bool, 0)] if mask & ~masks[0] else []
    if mask in masks[1:]:
        # Lamps go out one by one, so YY passes through Y.
        needs.append((lambda command: command >= masks.index(mask), CHANGE_MS))
    return needs


def _spans(bench, history):
    ends_us = [at_us for at_us, _ in history[1:]] + [bench.now_us]
    return [(at_us, end_us, state) for (at_us, state), end_us in zip(history, ends_us, strict=True)]


def _longest_uncovered_us(from_us, until_us, covers):
    longest_us = 0
    for start_us, end_us in [*covers, (until_us, until_us)]:
        if start_us <= end_us:
            longest_us = max(longest_us, min(start_us, until_us) - from_us)
            from_us = max(from_us, end_us)
    return longest_us
