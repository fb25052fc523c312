"""One boot of a board: a process that cannot outlive the bench, and is stopped if it spins."""

import os
import signal
import subprocess
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import psutil

from railbench_hil.emulated.boards.affinity import CorePlacement, sharing_addresses
from railbench_hil.emulated.boards.chip import Launch

_WATCH_PERIOD_S = 0.25


class BoardProcess:
    def __init__(self, launch_with: Callable[[int, int], Launch], log: Path, island: int) -> None:
        import fcntl  # Windows has none, and a lab's bench imports this file there.

        grant_read, self.grant_fd = os.pipe()
        self.reply_fd, reply_write = os.pipe()
        lifeline_read, self._lifeline_fd = os.pipe()
        theirs = (grant_read, reply_write, lifeline_read)
        self.log = log
        # Odd while the board has the turn.
        self.turns = 0
        self.spun = False
        self.island = island
        self.cores: set[int] = set()
        try:
            launch = launch_with(grant_read, reply_write)
            self.spin_limit_s = launch.spin_limit_s
            self._process = _start(launch, log, theirs)
            self.pid = self._process.pid
            # However the bench dies, its end of this pipe closes, and SIGIO ends even a spinner.
            fcntl.fcntl(lifeline_read, fcntl.F_SETOWN, self.pid)
            fcntl.fcntl(lifeline_read, fcntl.F_SETFL, os.O_ASYNC)
        except BaseException:
            self._close_pipes()
            raise
        finally:
            for descriptor in theirs:
                os.close(descriptor)

    def cpu_s(self) -> float:
        with suppress(psutil.Error):
            return sum(psutil.Process(self.pid).cpu_times()[:2])
        return 0.0

    def stop_spinning(self) -> None:
        """Interrupt the process, for a traceback of where it spins. A second call kills it."""
        again, self.spun = self.spun, True
        self._process.send_signal(signal.SIGKILL if again else signal.SIGINT)

    def kill(self) -> int:
        self._process.kill()
        self._close_pipes()
        return self._process.wait()

    def _close_pipes(self) -> None:
        for descriptor in (self.grant_fd, self.reply_fd, self._lifeline_fd):
            os.close(descriptor)


def _start(launch: Launch, log: Path, descriptors: tuple[int, ...]) -> "subprocess.Popen[bytes]":
    with log.open("wb") as output, sharing_addresses():
        return subprocess.Popen(
            launch.command,
            env=launch.environment,
            cwd=log.parent,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            pass_fds=descriptors,
            # Out of reach of Ctrl-C. A session would also be, but Linux schedules each as a group
            # of its own, which makes a turn dearer and `nice` useless.
            process_group=0,
        )


class Processes:
    """The running boards of a bench. A thread watches them, so that turns need no timeout."""

    def __init__(self) -> None:
        self.running: set[BoardProcess] = set()
        self.placement = CorePlacement()
        self._closed = threading.Event()
        self._watcher = threading.Thread(
            target=self._watch, name="railbench spin watch", daemon=True
        )
        self._watcher.start()

    def add(self, process: BoardProcess) -> None:
        self.running.add(process)
        self.placement.place(process)

    def close(self) -> None:
        self._closed.set()
        self._watcher.join()
        while self.running:
            self.running.pop().kill()

    def _watch(self) -> None:
        """Stop boards that spin. Each is judged by its own CPU time, so a slow host is harmless."""
        turn_seen: dict[BoardProcess, tuple[int, float]] = {}
        while not self._closed.wait(_WATCH_PERIOD_S):
            before, turn_seen = turn_seen, {}
            for process in [each for each in list(self.running) if each.turns % 2]:
                turns, cpu_s = process.turns, process.cpu_s()
                if process in before and before[process][0] == turns:
                    turn_seen[process] = before[process]
                    if cpu_s - before[process][1] > process.spin_limit_s:
                        process.stop_spinning()
                else:
                    turn_seen[process] = (turns, cpu_s)
