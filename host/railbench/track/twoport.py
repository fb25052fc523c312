"""Linear two-ports at one frequency, and chains of them.

Every value may be an array, so that one call solves many circuits.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Values: TypeAlias = complex | NDArray[Any]


class Phasors(NamedTuple):
    """The RMS voltage across the pair at one place, and the current there towards the load."""

    volts: Any
    amps: Any


@dataclass(frozen=True)
class TwoPort:
    """A transmission (ABCD) matrix. `first @ second` is the two in a row, source side first."""

    a: Any = 1.0
    b: Any = 0.0
    c: Any = 0.0
    d: Any = 1.0

    def __matmul__(self, after: "TwoPort") -> "TwoPort":
        return TwoPort(
            self.a * after.a + self.b * after.c,
            self.a * after.b + self.b * after.d,
            self.c * after.a + self.d * after.c,
            self.c * after.b + self.d * after.d,
        )

    def input_for(self, output: Phasors) -> Phasors:
        volts, amps = output
        return Phasors(self.a * volts + self.b * amps, self.c * volts + self.d * amps)


def series(ohm: Values) -> TwoPort:
    return TwoPort(b=ohm)


def shunt(siemens: Values) -> TwoPort:
    return TwoPort(c=siemens)


def transformer(ratio: Values) -> TwoPort:
    """Ideal, with `ratio` times the load's voltage on the source side."""
    return TwoPort(a=ratio, d=1 / ratio)


def line(ohm: Values, siemens: Values) -> TwoPort:
    """A uniform line, from its whole series impedance and its whole shunt admittance."""
    angle = np.sqrt(ohm * siemens + 0j)
    cosh = np.cosh(angle)
    sinh_over_angle = np.sinc(1j * angle / np.pi)  # also right for a line of no length
    return TwoPort(cosh, ohm * sinh_over_angle, siemens * sinh_over_angle, cosh)


def solve_chain(source_v: Values, chain: Sequence[TwoPort], load_ohm: Values) -> list[Phasors]:
    """The phasors at the input of each two-port, then at the load. The source has phase zero."""
    nodes = [Phasors(load_ohm, 1.0)]
    for part in reversed(chain):
        nodes.insert(0, part.input_for(nodes[0]))
    scale = source_v / nodes[0].volts
    return [Phasors(volts * scale, amps * scale) for volts, amps in nodes]
