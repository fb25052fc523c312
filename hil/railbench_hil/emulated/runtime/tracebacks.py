"""Tracebacks as a board prints them: with none of the virtual hardware's frames."""

import io
import sys

from .console import stdio
from .lazy import FOLDER
from .turn import MOUNT_POINT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def print_exception(error: BaseException, file: "Any" = stdio) -> None:
    whole = io.StringIO()
    sys.print_exception(error, whole)
    for line in whole.getvalue().split("\n")[:-1]:
        if not (line.startswith('  File "' + FOLDER) or line.startswith('  File "' + MOUNT_POINT)):
            file.write(line + "\n")
