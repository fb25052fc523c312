"""The bench's errors. Each means that a test proved nothing, not that the firmware failed."""

from collections.abc import Callable
from typing import NoReturn

from railbench.errors import RailbenchError


class BenchError(RailbenchError):
    """The bench could not do what was asked: a fault was not injected, or a board is stuck."""


class StalledError(BenchError):
    """A lab's computer kept time too badly for a verdict. Under pytest, the test runs again."""


class Unavailable(BenchError):  # noqa: N818
    """This tier, or this lab, lacks something that the test needs. Under pytest, the test skips."""


def unavailable(why: str) -> Callable[..., NoReturn]:
    """A stand-in for a method that a tier lacks."""

    def refuse(*_: object, **__: object) -> NoReturn:
        raise Unavailable(why)

    return refuse
