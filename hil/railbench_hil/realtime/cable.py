"""A board's USB cable as a pty, which goes and comes with the board as a real port does."""

import os
import select
import time
import tty
from contextlib import suppress
from pathlib import Path

from railbench_hil.emulated.boards.board import EmulatedBoard

_KEPT_WHILE_CLOSED_BYTES = 256
_MOST_BYTES = 4096
# pyserial empties a port as it opens it.
_OPENING_S = 0.02


class UsbCable:
    """A pty whose name changes at each boot. `link` leads to it, as /dev/serial/by-id does."""

    def __init__(self, board: EmulatedBoard, link: Path) -> None:
        self.link = link
        self._board = board
        self._unwritten = bytearray()
        # Which boot the port belongs to, while there is one.
        self._life: int | None = None
        self._opened_s: float | None = None
        self._near, self._name = _new_pty()
        board.usb.listeners.append(lambda _, data: self._unwritten.extend(data))

    @property
    def is_open(self) -> bool:
        return self._opened_s is not None

    def fileno(self) -> int:
        return self._near

    def serve(self) -> None:
        self._follow_board()
        if self._life is not None and self._has_host():
            self._opened_s = self._opened_s or time.monotonic()
            with suppress(OSError):
                if self._unwritten and time.monotonic() - self._opened_s > _OPENING_S:
                    del self._unwritten[: os.write(self._near, self._unwritten)]
        else:
            self._opened_s = None
            del self._unwritten[:-_KEPT_WHILE_CLOSED_BYTES]
        del self._unwritten[:-_MOST_BYTES]
        with suppress(OSError):
            self._board.usb.write(os.read(self._near, _MOST_BYTES))

    def close(self) -> None:
        # The link first: another program may be the next to get this pty's name.
        self.link.unlink(missing_ok=True)
        os.close(self._near)

    def _follow_board(self) -> None:
        driver = self._board.driver
        if self._board.spec.usb is None:  # A serial bridge stays while its chip resets.
            life = sum(cause == "power" for _, cause in driver.boots) if driver.powered else None
        else:
            life = len(driver.boots) if driver.running else None
        if life == self._life:
            return
        if self._life is not None:
            fresh = _new_pty()
            self.close()
            self._near, self._name = fresh
            self._opened_s = None
        if life is not None:
            self.link.symlink_to(self._name)
        else:
            self._unwritten.clear()
        self._life = life

    def _has_host(self) -> bool:
        poll = select.poll()
        poll.register(self._near, select.POLLHUP)
        return not poll.poll(0)


def _new_pty() -> tuple[int, str]:
    near, far = os.openpty()
    tty.setraw(far)
    name = os.ttyname(far)
    os.close(far)
    os.set_blocking(near, False)
    return near, name
