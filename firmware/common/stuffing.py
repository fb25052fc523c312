"""Frames on a serial line: a flag byte on each side, and byte stuffing."""

import micropython

from common.wire import ESCAPE, ESCAPE_XOR, FLAG, INTERRUPT, MAX_FRAME_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from common.hints import ptr8

MAX_STUFFED_BYTES = 2 * MAX_FRAME_BYTES + 2


@micropython.viper
def stuff(line: ptr8, at: int, frame: ptr8, count: int) -> int:
    """Write a frame into `line`, which needs room for twice its size and 2. Returns the end."""
    flag, escape, interrupt = int(FLAG), int(ESCAPE), int(INTERRUPT)
    line[at] = flag
    at += 1
    for index in range(count):
        byte = frame[index]
        if byte == flag or byte == escape or byte == interrupt:  # noqa: SIM109 (viper has no `in`)
            line[at] = escape
            at += 1
            byte ^= int(ESCAPE_XOR)
        line[at] = byte
        at += 1
    line[at] = flag
    return at + 1


@micropython.viper
def _unstuff(line: ptr8, at: int, end: int, piece: ptr8, state: ptr8) -> int:
    """Add to the piece up to the next flag, and return where that is, or else `end`."""
    flag, escape, longest = int(FLAG), int(ESCAPE), int(MAX_FRAME_BYTES)
    size, flip = state[0], state[1]
    while at < end and line[at] != flag:
        if line[at] == escape:
            flip = int(ESCAPE_XOR)
        else:
            if size <= longest:
                piece[size] = line[at] ^ flip
                size += 1
            flip = 0
        at += 1
    state[0] = size
    state[1] = flip
    return at


class Unstuffer:
    """Splits a stream at its flags. A piece too long for a frame is cut, but stays too long."""

    def __init__(self, line_bytes: int) -> None:
        self.line = bytearray(line_bytes)
        self._at = 0
        self._end = 0
        self._piece = memoryview(bytearray(MAX_FRAME_BYTES + 1))
        self._state = bytearray(2)

    def filled(self, count: int) -> None:
        """`line` now starts with this many new bytes. Call it only once `next_piece` gives None."""
        self._at = 0
        self._end = count

    def next_piece(self) -> "bytes | None":
        state = self._state
        while self._at < self._end:
            self._at = _unstuff(self.line, self._at, self._end, self._piece, state) + 1
            if self._at <= self._end:
                size, state[0], state[1] = state[0], 0, 0
                if size:
                    return bytes(self._piece[:size])
        return None
