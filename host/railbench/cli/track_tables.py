"""What the `track` commands show to people."""

import shutil
import sys
import textwrap

from railbench.track.locator import Verdict


def verdict_text(verdict: Verdict) -> str:
    if sys.stdout.isatty():
        width = min(shutil.get_terminal_size().columns, 100)
        reasons = textwrap.fill(verdict.because, width, initial_indent="  ", subsequent_indent="  ")
    else:
        reasons = "  " + verdict.because
    return f"{verdict.summary}\n{reasons}"
