"""One side of a terminal with nothing to mask it, a pass at a time.

The test plays the logic unit and the partner. The two channels still mask each other: a message
that only one of them lets through lights nothing. So every verdict is checked together with the
fault, which is where that shows.
"""

from dataclasses import replace

from railbench_protocol import (
    Address,
    Condition,
    Control,
    Fault,
    Frame,
    Indication,
    Mode,
    Status,
    StatusRequest,
    Unstuffer,
    Verdict,
    decode,
    encode,
    stuff,
)

PASS_MS = 10
SESSION = 0x01020304

# Late enough for a pass's answers, and early enough for the plant's changes to settle by the next.
_AFTER_PASS_US = 2500
_NO_INDICATION = Indication(*10 * [0], (0, 0, 0, 0), 0, 0, 0)


class Side:
    def __init__(self, bench, terminal, name):
        self.terminal = terminal
        self.own = terminal.side(name)
        self.index = "AB".index(name)
        self.socket = bench.lan(name).socket()
        self.link = self.own.board.uart(self.own.board.spec.terminal.link_uart)
        self.sequences = [0x05060708, 0x05060708]
        self._bench = bench
        for other in terminal.sides:
            if other is not self.own:
                other.power_off()
        bench.run(ms=100)
        bench.run_until(lambda: self.own.pin("enable").edges, within_ms=100)
        self.align()
        self.boot_id = self.status().boot_id

    def await_restart(self):
        self._bench.run(ms=400)
        assert len(self.own.board.boots) == 2
        self.align()
        self.boot_id = self.status().boot_id

    @property
    def uptime_ms(self):
        """Its clock at the next pass, give or take a millisecond."""
        return self._told_ms + round((self._bench.now_us - self._told_us) / 1000) + PASS_MS

    def frame(self, command, sender=0, age_ms=0, held_ms=0, stamp=None, **fields):
        """The next message of a logic side, right in all but what is given."""
        spec = self.terminal.spec
        self.sequences[sender] += 1
        stamp = stamp or divmod(self.uptime_ms - age_ms - held_ms, 1000)
        echoes = (fields.pop("boot_id", self.boot_id), *stamp, held_ms)
        # The other side's echoes are no concern of this one's.
        pairs = [(9999, each) if self.index else (each, 9999) for each in echoes]
        code = command if isinstance(command, int) else spec.code_of(command)
        source = fields.pop("source", Address(self._bench.logic.id, sender))
        destination = fields.pop("destination", Address(spec.id))
        control = Control(SESSION, self.sequences[sender], spec.plan, code, 0, 0, *pairs)
        return encode(Frame(source, destination, replace(control, **fields)), self.terminal.key)

    def indication(self, source=None, destination=None, **fields):
        """What its partner might say."""
        source = source or Address(self.terminal.spec.id, 1 - self.index)
        said = replace(_NO_INDICATION, **{"mode": Mode.NORMAL} | fields)
        return encode(Frame(source, destination or Address(0, 0), said), self.terminal.key)

    def status_request(self):
        source, destination = Address(self._bench.logic.id, 0), Address(self.terminal.spec.id)
        return encode(Frame(source, destination, StatusRequest(1)), self.terminal.key)

    def hear_partner_in_control(self, lamps):
        mask = self.terminal.spec.mask_of(lamps)
        said = self.indication(conditions=Condition.IN_CONTROL, driven=mask, sensed=mask)
        self.link.write(stuff(said))

    def light(self, *lamps):
        """Light these lamps from outside, as a partner does, or a false feed and a second fault."""
        for channel in range(len(self.terminal.spec.lamps)):
            for switch in ("upper", "lower"):
                self.terminal.fail(f"{switch} return {channel}", "shorted", self.own.name)
        self.terminal.false_feed(*lamps)

    def step(self, *frames, passes=1):
        """The first pass reads these. They act, and are answered, in the second."""
        for frame in frames:
            self.socket.send(frame, self.own)
        self._bench.run(ms=passes * PASS_MS)

    def answers(self, *frames):
        self.socket.received.clear()
        self.step(*frames, passes=2)
        return self.received()

    def received(self):
        return [decode(each.data, self.terminal.key).message for each in self.socket.received]

    def status(self, *frames):
        """As of the pass after the one that reads these frames."""
        answers = self.answers(*frames, self.status_request())
        (status,) = (each for each in answers if isinstance(each, Status))
        self._told_ms, self._told_us = 1000 * status.stamp_s + status.stamp_ms, self._bench.now_us
        self._counts = status.verdicts
        return status

    def verdict(self, frame):
        """What both channels make of it. Nothing may have been sent since the last status."""
        before, status = self._counts, self.status(frame)
        assert status.fault == Fault.NONE
        counted = [each for each in Verdict for _ in range(status.verdicts[each] - before[each])]
        counted.remove(Verdict.ACCEPTED)  # the request for that status
        (verdict,) = counted
        return verdict

    def obey(self, command, ms=60, **fields):
        """Send this every 200 ms, and give what it drives in the end."""
        for left in range(ms // PASS_MS, 0, -20):
            self.step(self.frame(command, **fields), passes=min(left, 20))
        return self.own.driving()

    def wait(self, ms):
        self.step(passes=ms // PASS_MS)
        return self

    def pause(self, ms):
        """Make the next pass this much late."""
        hang_ms = ms + PASS_MS - self._since_pass_us() / 1000
        self.own.hang(ms=hang_ms)
        self._bench.run(ms=hang_ms + _AFTER_PASS_US / 1000)

    def on_side_link(self):
        return Unstuffer().feed(self.link.read())

    def align(self):
        """Get in step with its passes, which a pause may have shifted."""
        self._bench.run(ms=(_AFTER_PASS_US - self._since_pass_us()) % (1000 * PASS_MS) / 1000)

    def _since_pass_us(self):
        return self._bench.now_us - self.own.pin("enable").edges[-1][0]
