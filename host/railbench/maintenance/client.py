"""Sends requests again and again until they are answered, on the caller's links and clock."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from railbench.links import Arrival, Transport
from railbench.links.retrying import retrying
from railbench_protocol import FrameError, Verdict, decode, inspect
from railbench_protocol.maintenance import (
    MaintenanceAnswer,
    MaintenanceLog,
    MaintenanceState,
    Result,
)
from railbench_protocol.messages import MAX_NUMBER

BoardAnswer = MaintenanceState | MaintenanceAnswer | MaintenanceLog

_FIRST_RESEND_MS = 150
_RESEND_MS = (40, 500)
_BACK_OFF = 1.2
# Anyone can forge a refusal of the key, so one must not end the wait for a real answer.
_UNSIGNED_TO_BELIEVE = 3
_AT_ONCE = 32


@dataclass
class BoardQuestion:
    """A request to a board that is at one of `urls`, and its answer once that has come."""

    urls: Sequence[str]
    serial: int
    frame: bytes
    key: bytes | None = field(repr=False)
    answer: BoardAnswer | None = None
    answered_by: tuple[str, int] = ("", 0)
    """The link, and the ID that the board gave."""
    unsigned_refusals: int = 0


class MaintenanceClient:
    """Puts a maintainer's questions to many boards at once."""

    def __init__(self, transport: Transport, clock_ms: Callable[[], int], random_bits: int) -> None:
        self.transport = transport
        self.clock_ms = clock_ms
        self.maintainer = random_bits % MAX_NUMBER + 1
        self._serial = random_bits // MAX_NUMBER % MAX_NUMBER
        self._quickest_ms: dict[str, int] = {}

    def next_serial(self) -> int:
        self._serial = (self._serial + 1) % MAX_NUMBER
        return self._serial

    def wait(self, duration_ms: float) -> None:
        until_ms = self.clock_ms() + duration_ms
        while (left_ms := until_ms - self.clock_ms()) > 0:
            self.transport.receive(left_ms / 1000)

    def ask(self, questions: Sequence[BoardQuestion], patience_ms: float) -> None:
        """Send the questions, and fill in the answers that come in time."""
        for start in range(0, len(questions), _AT_ONCE):
            self._ask({each.serial: each for each in questions[start:][:_AT_ONCE]}, patience_ms)

    def _ask(self, waiting: dict[int, BoardQuestion], patience_ms: float) -> None:
        def send() -> None:
            for question in waiting.values():
                for url in question.urls:
                    self.transport.send(url, question.frame)

        def receive(wait_ms: float) -> list[Arrival]:
            return self.transport.receive(wait_ms / 1000)

        started_ms = self.clock_ms()
        gaps_ms = _backing_off(max(self._resend_ms(each.urls[0]) for each in waiting.values()))
        for arrivals in retrying(send, receive, gaps_ms, patience_ms, self.clock_ms):
            for url, data, _ in arrivals:
                if _take(waiting, url, data):
                    took_ms = self.clock_ms() - started_ms
                    self._quickest_ms[url] = min(took_ms, self._quickest_ms.get(url, took_ms))
            if not waiting:
                return

    def _resend_ms(self, url: str) -> int:
        if url not in self._quickest_ms:
            return _FIRST_RESEND_MS
        return min(_RESEND_MS[0] + 2 * self._quickest_ms[url], _RESEND_MS[1])


def _backing_off(gap_ms: float) -> Iterator[float]:
    while True:
        yield round(gap_ms)
        gap_ms = min(gap_ms * _BACK_OFF, _RESEND_MS[1])


def _take(waiting: dict[int, BoardQuestion], url: str, data: bytes) -> bool:
    try:
        source, _, answer = inspect(data)
    except FrameError:
        return False
    if not isinstance(answer, BoardAnswer) or answer.serial not in waiting:
        return False
    question = waiting[answer.serial]
    try:
        decode(data, question.key)
    except FrameError as error:
        refuses_key = getattr(answer, "result", None) in (Result.WRONG_KEY, Result.USB_ONLY)
        question.unsigned_refusals += error.verdict == Verdict.BAD_KEY and refuses_key
        if not refuses_key or question.unsigned_refusals < _UNSIGNED_TO_BELIEVE:
            return False
    question.answer = answer
    question.answered_by = (url if url in question.urls else question.urls[0], source.id)
    del waiting[answer.serial]
    return True
