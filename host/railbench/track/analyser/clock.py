"""Puts a measurer's readings on the analyser's clock, although the two drift apart."""

from math import inf

# Far worse than any crystal. It only sets how fast an old comparison of the clocks is forgotten.
_MOST_DRIFT = 0.002


class BoardClock:
    """The clock of one boot of one measurer."""

    def __init__(self, last_placed: tuple[int, float] | None = None) -> None:
        """`last_placed` is the board's time and ours for the newest reading that is stored."""
        self._last_placed = last_placed
        self._board_ms = 0
        # Our time less the board's lies between these.
        self._least_ms, self._most_ms = -inf, inf

    def compare(self, board_ms: int, asked_ms: float, answered_ms: float) -> None:
        """Narrow the offset: the board read its clock between those moments, however slowly."""
        slack_ms = 1 + abs(board_ms - self._board_ms) * _MOST_DRIFT
        least_ms = max(self._least_ms - slack_ms, asked_ms - board_ms)
        most_ms = min(self._most_ms + slack_ms, answered_ms - board_ms)
        if least_ms > most_ms:
            least_ms, most_ms = asked_ms - board_ms, answered_ms - board_ms
        self._board_ms, self._least_ms, self._most_ms = board_ms, least_ms, most_ms

    def place(self, board_ms: int) -> int:
        """Our time for the next reading. Drift during an outage is spread over its readings."""
        offset_ms = (self._least_ms + self._most_ms) / 2
        if self._last_placed and self._last_placed[0] < board_ms < self._board_ms:
            then_board_ms, then_ms = self._last_placed
            still_to_go = (self._board_ms - board_ms) / (self._board_ms - then_board_ms)
            offset_ms += (then_ms - then_board_ms - offset_ms) * still_to_go
        self._last_placed = (board_ms, board_ms + offset_ms)
        return round(board_ms + offset_ms)
