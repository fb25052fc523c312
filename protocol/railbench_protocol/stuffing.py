"""Frames on a serial line: a flag byte on each side, and byte stuffing as in RFC 1662."""

from railbench_protocol.messages import MAX_FRAME_BYTES

FLAG = 0x7E
ESCAPE = 0x7D
ESCAPE_XOR = 0x20
# Ctrl-C would stop a board that is still booting and has not yet switched the trap off.
INTERRUPT = 0x03

_FLAG = bytes([FLAG])
_MAX_PENDING_BYTES = 2 * (MAX_FRAME_BYTES + 1)


def stuff(frame: bytes) -> bytes:
    """The frame as it goes on the line."""
    for special in (ESCAPE, FLAG, INTERRUPT):
        frame = frame.replace(bytes([special]), bytes([ESCAPE, special ^ ESCAPE_XOR]))
    return _FLAG + frame + _FLAG


class Unstuffer:
    """Splits a byte stream at its flags. Pieces are unchecked: a board's prints come out too."""

    def __init__(self) -> None:
        self._pending = b""

    def feed(self, data: bytes) -> list[bytes]:
        """The pieces that this data completes. One too long for a frame is cut, but stays so."""
        *pieces, rest = (self._pending + data).split(_FLAG)
        self._pending = rest[:_MAX_PENDING_BYTES]
        unescaped = (_unescape(piece[:_MAX_PENDING_BYTES]) for piece in pieces)
        return [piece[: MAX_FRAME_BYTES + 1] for piece in unescaped if piece]


def _unescape(piece: bytes) -> bytes:
    first, *escaped = piece.split(bytes([ESCAPE]))
    return first + b"".join(bytes([part[0] ^ ESCAPE_XOR]) + part[1:] for part in escaped if part)
