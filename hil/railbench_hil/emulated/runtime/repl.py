"""The friendly REPL, for people, and the raw one, for tools such as mpremote."""

from .console import console, stdio
from .identity import BANNER
from .scripts import EXITED, run
from .streams import wait_for

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CTRL_A, _CTRL_B, _CTRL_C, _CTRL_D, _CTRL_E = b"\x01", b"\x02", b"\x03", b"\x04", b"\x05"
_ENTER = b"\r"
_BACKSPACES = (b"\x08", b"\x7f")
_RAW_KEYS = (_CTRL_A, _CTRL_B, _CTRL_C, _CTRL_D)
_RAW_BANNER = "raw REPL; CTRL-B to exit\n"
_BLOCK_WORDS = (b"async", b"class", b"def", b"for", b"if", b"try", b"while", b"with")


class Repl:
    def __init__(self, main_globals: "dict[str, Any]") -> None:
        self.raw = False
        self._globals = main_globals

    def serve(self) -> None:
        """Returns when a soft reset is asked for."""
        while self._serve_raw() if self.raw else self._serve_friendly():
            self.raw = not self.raw

    def _serve_raw(self) -> bool:
        """True to change to the other REPL, and False for a soft reset."""
        stdio.write(_RAW_BANNER + ">")
        while True:
            code, key = _read_raw()
            if key == _CTRL_A:
                # Also the answer to a request for raw paste, which tools take for a refusal.
                stdio.write(_RAW_BANNER + ">")
            elif key == _CTRL_B:
                stdio.write("\n")
                return True
            elif key == _CTRL_D:
                stdio.write("OK" if code else "OK\n")
                if not code:
                    return False
                ending = run(code, "<stdin>", "exec", self._globals, _CTRL_D)
                console.write(_CTRL_D)
                if ending == EXITED:
                    return False
                stdio.write(">")

    def _serve_friendly(self) -> bool:
        stdio.write(BANNER)
        while True:
            code, key = _read_line(">>> ")
            if key == _CTRL_A:
                return True
            if key == _CTRL_D:
                return False
            if key == _CTRL_B:
                stdio.write(BANNER)
            mode = "exec" if key == _CTRL_E else "single"
            if key == _CTRL_E:
                code, key = _read_paste()
            while key == _ENTER and _is_unfinished(code):
                line, key = _read_line("... ")
                code += b"\n" + line
            if code and key != _CTRL_C and run(code, "<stdin>", mode, self._globals) == EXITED:
                return False


def _read_raw() -> "tuple[bytes, bytes]":
    """All up to a control key, and that key."""
    ring, code = console.received, bytearray()
    while True:
        wait_for(lambda: ring.data, None)
        keys_at = [at for at in map(ring.data.find, _RAW_KEYS) if at >= 0]
        code.extend(ring.take(min(keys_at) if keys_at else len(ring.data)))
        if keys_at:
            return bytes(code), ring.take(1)


def _read_line(prompt: str) -> "tuple[bytes, bytes]":
    """A line, and the key that ended it. The only editing key is backspace."""
    stdio.write(prompt)
    line = b""
    while True:
        key = console.read(1)
        if key in (_ENTER, _CTRL_C) or (not line and _CTRL_A <= key <= _CTRL_E):
            stdio.write("\n")
            return line, key
        if key in _BACKSPACES:
            console.write(b"\x08\x1b[K" if line else b"")
            line = line[:-1]
        elif b" " <= key <= b"~":
            console.write(key)
            line += key


def _read_paste() -> "tuple[bytes, bytes]":
    stdio.write("paste mode; Ctrl-C to cancel, Ctrl-D to finish\n=== ")
    code = bytearray()
    while True:
        key = console.read(1)
        if key in (_CTRL_C, _CTRL_D):
            stdio.write("\n")
            return bytes(code), key
        code.extend(key)
        console.write(b"\r\n=== " if key == _ENTER else key)


def _is_unfinished(code: bytes) -> bool:
    """Whether a bracket or a long string is open, or a block has not met its empty line."""
    depth, quote, at = 0, b"", 0
    while at < len(code):
        byte, step = code[at : at + 1], 1
        if byte == b"\\":
            step = 2
        elif quote:
            if code.startswith(quote, at):
                step, quote = len(quote), b""
        elif byte in b"'\"":
            quote = byte * 3 if code.startswith(byte * 3, at) else byte
            step = len(quote)
        else:
            depth += (byte in b"([{") - (byte in b")]}")
        at += step
    words = code.replace(b":", b" ").replace(b"(", b" ").split()
    is_block = code.startswith(b"@") or (bool(words) and words[0] in _BLOCK_WORDS)
    is_open = depth > 0 or len(quote) == 3 or code.endswith(b"\\")
    return is_open or (is_block and not code.endswith(b"\n"))
