"""One side of the logic unit. No I/O: the caller carries the bytes and supplies the clock."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from railbench.logic.clearing import AlarmTracker, Clearing
from railbench.logic.supervision import Supervision
from railbench.station import TerminalSpec
from railbench.station.terminals import SAFE
from railbench_protocol import Address, Frame, FrameError, Indication, Side, Verdict, encode
from railbench_protocol.frames import decode_from
from railbench_protocol.messages import MAX_NUMBER


@dataclass
class Order:
    """What a terminal is asked to do. It comes from outside, so it outlives a side's restart."""

    spec: TerminalSpec
    key: bytes | None = field(repr=False)
    command: int = SAFE
    clearing: Clearing | None = None


@dataclass
class _Terminal:
    supervision: Supervision
    alarms: AlarmTracker
    taken: list[bytes] = field(default_factory=list)


class LogicSide:
    """Sends each order every cycle, and checks the answers. Make a new one to restart it."""

    def __init__(
        self,
        address: Address,
        orders: dict[int, Order],
        clock_ms: Callable[[], int],
        random_bits: int,
    ) -> None:
        self.address = address
        self.clock_ms = clock_ms
        self.verdicts: Counter[Verdict] = Counter()
        self._orders = orders
        self._session = random_bits % MAX_NUMBER + 1
        self._terminals: dict[int, _Terminal] = {}
        self._keys: dict[int, bytes] = {}
        # The frames accepted in each terminal's present cycle. Their copies need no checking.
        self._taken: set[bytes] = set()

    def supervision(self, terminal_id: int) -> Supervision | None:
        known = self._terminals.get(terminal_id)
        return None if known is None else known.supervision

    def cycle(self) -> Iterator[tuple[TerminalSpec, bytes]]:
        """Each terminal's control frame, to be sent to both of its sides. Call every 200 ms."""
        for terminal_id, order in list(self._orders.items()):
            yield order.spec, self.control(terminal_id, self.clock_ms())

    def control(self, terminal_id: int, now_ms: int) -> bytes:
        """One terminal's control frame for this cycle."""
        order = self._orders[terminal_id]
        terminal = self._terminals.get(terminal_id) or self._enrol(order)
        self._taken.difference_update(terminal.taken)
        terminal.taken.clear()
        alarms = terminal.alarms
        alarms.follow(order.clearing, now_ms)
        if clearing := alarms.maintainers_clearing():
            order.clearing = clearing
            alarms.follow(clearing, now_ms)
        flags = alarms.next_flags(order.command, now_ms)
        control = terminal.supervision.next_control(now_ms, order.spec.plan, order.command, *flags)
        return encode(Frame(self.address, Address(terminal_id), control), order.key)

    def receive(self, data: bytes, at_ms: int | None = None) -> Verdict:
        """Take any bytes that arrived as one frame, now or at that time."""
        if data in self._taken:
            verdict = Verdict.REPEATED
        else:
            verdict = self._judge(data, self.clock_ms() if at_ms is None else at_ms)
        self.verdicts[verdict] += 1
        return verdict

    def _enrol(self, order: Order) -> _Terminal:
        if order.key is not None:
            self._keys[order.spec.id] = order.key
        supervision = Supervision(self._session)
        alarms = AlarmTracker(order.spec, Side(self.address.side), supervision)
        terminal = _Terminal(supervision, alarms)
        self._terminals[order.spec.id] = terminal
        return terminal

    def _judge(self, data: bytes, now_ms: int) -> Verdict:
        try:
            source, destination, message = decode_from(data, self._keys)
        except FrameError as error:
            return error.verdict
        terminal = self._terminals.get(source.id)
        if terminal is None or destination != self.address or source.side > Side.B:
            return Verdict.MISADDRESSED
        if not isinstance(message, Indication):
            return Verdict.UNKNOWN
        verdict = terminal.supervision.take(source.side, message, now_ms)
        if verdict == Verdict.ACCEPTED:
            self._taken.add(data)
            terminal.taken.append(data)
        return verdict
