"""Errors that the command line shows as one message, with no traceback."""


class RailbenchError(Exception):
    """Something failed, and the message says what and how to mend it."""

    exit_status = 1


class InputError(RailbenchError, ValueError):
    """A bad file, option or argument."""

    exit_status = 2
