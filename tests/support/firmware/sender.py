"""Takes the logic unit's place, so that a test can choose every field and every moment."""

from dataclasses import replace

from railbench_protocol import Address, Control, Frame, Indication, Side, decode, encode
from tests.support.firmware.steps import start

_ANSWER_MS = 200


class Sender:
    """Talks to side A of a terminal that has started and then lost its control."""

    def __init__(self, bench, terminal):
        start(bench, terminal)
        bench.logic.power_off()
        bench.run(ms=750)
        self.sequence = 0
        self.socket = bench.lan("A").socket()
        self._bench = bench
        self._terminal = terminal
        self._echo = (0, 0, 0, bench.now_ms)
        self.ask(self.frame("stop" if terminal.spec.is_signal else 0))

    def frame(self, command, *, source=None, destination=None, key=..., age_ms=0, **fields):
        """The next message in order, right in all but what is given."""
        spec = self._terminal.spec
        boot_id, stamp_s, stamp_ms, heard_ms = self._echo
        held_ms = self._bench.now_ms - heard_ms
        # Trade holding time for stamp, so that any age can be claimed at any moment.
        stamp_s, stamp_ms = divmod(max(0, 1000 * stamp_s + stamp_ms + held_ms - age_ms), 1000)
        self.sequence += 1
        code = command if isinstance(command, int) else spec.code_of(command)
        echo = ((boot_id, 0), (stamp_s, 0), (stamp_ms, 0), (0, 0))
        control = replace(Control(7, self.sequence, spec.plan, code, 0, 0, *echo), **fields)
        source = source or Address(self._bench.logic.id, Side.A)
        frame = Frame(source, destination or Address(spec.id), control)
        return encode(frame, self._terminal.key if key is ... else key)

    def send(self, *datagrams):
        for data in datagrams:
            self.socket.send(data, self._terminal.side("A"))

    def ask(self, data):
        """Send, wait for the indication, and echo its stamp from now on."""
        count = len(self.answers())
        self.send(data)
        self._bench.run_until(lambda: len(self.socket.received) > count, within_ms=_ANSWER_MS)
        answer = self.answers()[-1]
        heard_ms = -(-self.socket.received[-1].time_us // 1000)
        self._echo = (answer.boot_id, answer.stamp_s, answer.stamp_ms, heard_ms)
        return answer

    def answers(self) -> list[Indication]:
        return [decode(each.data, self._terminal.key).message for each in self.socket.received]
