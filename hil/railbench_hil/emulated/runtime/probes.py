"""What firmware calls once mutation/probes.py has put probes into it.

A probe's number goes to a host file as it is first hit, unbuffered, so no reset or power cut
loses it.
"""

import builtins

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_MOST_PROBES = 16_384


def install(path: str) -> None:
    """Add the probe functions to the builtins. The host's files must still be in reach."""
    file, number = open(path, "ab"), bytearray(2)
    seen = bytearray(_MOST_PROBES)
    lefts: dict[int, object] = {}

    def hit(probe: int) -> None:
        seen[probe] = 1
        number[0], number[1] = probe & 0xFF, probe >> 8
        file.write(number)

    def truth(if_false: int, if_true: int, value: object) -> object:
        probe = if_true if value else if_false
        if not seen[probe]:
            hit(probe)
        return value

    def left(probe: int, value: object) -> object:
        lefts[probe] = value
        return value

    def right(probe: int, value: object) -> object:
        if not seen[probe] and value == lefts[probe]:
            hit(probe)
        return value

    def change(probe: int, old: object, new: object) -> object:
        if not seen[probe] and new != old:
            hit(probe)
        return new

    names: Any = builtins
    names._seen, names._hit, names._truth = seen, hit, truth
    names._left, names._right, names._change = left, right, change
