"""Names the failed section from eight readings and the circuit's type (K10-K12).

`derive` simulates many circuits of each type with each cause of failure, and keeps the shape of
the cloud that their readings make. `locate` asks in which clouds a set of readings lies. Given the
circuit's own healthy readings it also compares with those, which needs no type.
"""

from railbench.track.locator.verdicts import Verdict, locate, locate_one

__all__ = ["Verdict", "locate", "locate_one"]
