"""`_asyncio` on the board's clock. The built-in one reads the host's, and wraps elsewhere."""

from .clock import ticks_diff, ticks_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class TaskQueue:
    """Tasks in order of when they are due, and of arrival where that is equal."""

    def __init__(self) -> None:
        self._tasks: list[Task] = []

    def peek(self) -> "Task | None":
        return self._tasks[0] if self._tasks else None

    def push(self, task: "Task", due_ms: "int | None" = None) -> None:
        task.data = None
        task.ph_key = ticks_ms() if due_ms is None else due_ms
        tasks = self._tasks
        at = len(tasks)
        while at and ticks_diff(tasks[at - 1].ph_key, task.ph_key) > 0:
            at -= 1
        tasks.insert(at, task)

    def pop(self) -> "Task":
        return self._tasks.pop(0)

    def remove(self, task: "Task") -> None:
        if task in self._tasks:
            self._tasks.remove(task)


class Task:
    """An asyncio task, with the attributes that `asyncio.core` reads and writes."""

    def __init__(self, coro: "Any", core: "Any" = None) -> None:
        self.coro = coro
        # What it waits on, or the exception to throw into it, or the one that it ended with.
        self.data: Any = None
        # Running: True, or its waiters, or a callback. Ended: None, or False once awaited.
        self.state: Any = True
        self.ph_key = 0
        self._core = core

    def done(self) -> bool:
        return self.state is None or self.state is False

    def cancel(self) -> bool:
        if self.done():
            return False
        if self is self._core["cur_task"]:
            raise RuntimeError("can't cancel self")
        innermost, runnable = self, self._core["_task_queue"]
        while isinstance(innermost.data, Task):
            innermost = innermost.data
        if hasattr(innermost.data, "remove"):
            innermost.data.remove(innermost)
            runnable.push(innermost)
        elif ticks_diff(innermost.ph_key, ticks_ms()) > 0:
            runnable.remove(innermost)
            runnable.push(innermost)
        innermost.data = self._core["CancelledError"]
        return True

    def __iter__(self) -> "Task":
        if self.done():
            self.state = False
        elif self.state is True:
            self.state = TaskQueue()
        elif not isinstance(self.state, TaskQueue):
            raise RuntimeError("can't wait")
        return self

    def __next__(self) -> None:
        if self.done():
            raise self.data
        waiter = self._core["cur_task"]
        self.state.push(waiter)
        waiter.data = self
