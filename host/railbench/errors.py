"""Errors that the command line shows as one message, with no traceback."""

import re

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
_KEPT_AT_EACH_END = 900


class RailbenchError(Exception):
    """Something failed, and the message says what and how to mend it."""

    exit_status = 1


class InputError(RailbenchError, ValueError):
    """A bad file, option or argument."""

    exit_status = 2

    def __init__(self, message: str) -> None:
        """It may quote the input, which must neither flood a terminal nor command it."""
        super().__init__(printable(message))


def printable(message: str) -> str:
    """The message with its control characters escaped, and its middle cut if it is long."""
    message = _CONTROL.sub(lambda found: ascii(found[0])[1:-1], message)
    if len(message) > 2 * _KEPT_AT_EACH_END:
        return f"{message[:_KEPT_AT_EACH_END]} ... {message[-_KEPT_AT_EACH_END:]}"
    return message
