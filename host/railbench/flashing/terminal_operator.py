"""An operator at a terminal. All goes to standard error."""

import sys

from railbench.flashing.operator import Operator

_BAR_COLUMNS = 30


class TerminalOperator(Operator):
    _quarters_shown = 0

    def tell(self, text: str) -> None:
        print(text, file=sys.stderr, flush=True)

    def progress(self, done_bytes: int, total_bytes: int) -> None:
        share = done_bytes / total_bytes
        bar = "#" * int(share * _BAR_COLUMNS)
        line = f"[{bar:<{_BAR_COLUMNS}}] {share:4.0%} of {total_bytes:,} bytes"
        if sys.stderr.isatty():
            print(f"\r{line}", end="\n" if share == 1 else "", file=sys.stderr, flush=True)
        elif int(share * 4) != self._quarters_shown:  # a log wants few lines
            self._quarters_shown = int(share * 4)
            self.tell(line)

    def ask(self, loss: str) -> bool:
        if self.agrees:
            self.tell(loss)
            return True
        if not sys.stdin.isatty():
            return False
        print(f"{loss} Go ahead? [y/N] ", end="", file=sys.stderr, flush=True)
        return sys.stdin.readline().strip().lower() in ("y", "yes")
