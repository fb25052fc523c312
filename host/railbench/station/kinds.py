"""The kinds of terminal: the settings that each takes, and what its commands mean."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from railbench.files.reading import choose
from railbench_protocol import Position
from railbench_protocol.messages import Report

if TYPE_CHECKING:
    from railbench.station.terminals import TerminalSpec

POINT_OUTPUTS = ("unlock", "normal", "reverse")


@dataclass
class SignalKind:
    """A signal, whose command is the rank of an aspect. The other kinds have the same members."""

    spec: "TerminalSpec"
    settings = frozenset({"head", "lamps", "aspects"})
    safe_word = "stop"

    def outputs(self) -> tuple[str, ...]:
        return self.spec.lamps

    def code_of(self, command: Iterable[str]) -> int:
        return list(self.spec.aspects).index(choose(str(command), self.spec.aspects, "aspect"))

    def command_of(self, code: int) -> str | None:
        return dict(enumerate(self.spec.aspects)).get(code)

    def has_reached(self, code: int, report: Report) -> bool:
        """Whether one side reports that it has carried that command out."""
        return report.driven == report.sensed == self.spec.aspect_masks[code]

    def plan_rows(self) -> list[Iterable[str]]:
        """What the plan's checksum covers, beside the kind and the outputs."""
        return [self.spec.aspects, map(str, self.spec.aspect_masks)]

    def constants(self) -> dict[str, Any]:
        """Its part of the record in flash."""
        return {"kind": "signal", "aspects": self.spec.aspect_masks}

    def summary(self) -> str:
        aspects = (f"{name} ({'+'.join(lamps)})" for name, lamps in self.spec.aspects.items())
        return f"lamps {', '.join(self.spec.lamps)}\naspects {' < '.join(aspects)}"


@dataclass
class PointKind:
    """A point, whose command is a `Position`."""

    spec: "TerminalSpec"
    settings = frozenset({"machines", "throw_ms", "point_set"})
    safe_word = "hold"

    def outputs(self) -> tuple[str, ...]:
        return POINT_OUTPUTS

    def code_of(self, command: Iterable[str]) -> int:
        positions = ("normal", "reverse", self.safe_word)
        return Position[choose(str(command), positions, "position").upper()]

    def command_of(self, code: int) -> str | None:
        return dict(enumerate((self.safe_word, "normal", "reverse"))).get(code)

    def has_reached(self, code: int, report: Report) -> bool:
        return code in (Position.NONE, report.sensed)

    def plan_rows(self) -> list[Iterable[str]]:
        return [[str(self.spec.machines)]]

    def constants(self) -> dict[str, Any]:
        return {"kind": "point", "machines": self.spec.machines, "throw_ms": self.spec.throw_ms}

    def summary(self) -> str:
        point_set = f"\nin the set {self.spec.point_set}" if self.spec.point_set else ""
        return f"machines: {self.spec.machines}, {self.spec.throw_ms} ms to throw{point_set}"


@dataclass
class IoKind:
    """General inputs and outputs. The command is a mask of the outputs to turn on."""

    spec: "TerminalSpec"
    settings = frozenset({"outputs", "inputs", "debounce_ms"})
    safe_word = "off"

    def outputs(self) -> tuple[str, ...]:
        return self.spec.outputs

    def code_of(self, command: Iterable[str]) -> int:
        return self.spec.mask_of(command.split(",") if isinstance(command, str) else command)

    def command_of(self, code: int) -> str | None:
        on = sorted(name for channel, name in enumerate(self.outputs()) if code >> channel & 1)
        return None if code >> len(self.outputs()) else ",".join(on) or self.safe_word

    def has_reached(self, code: int, report: Report) -> bool:
        return report.driven == code

    def plan_rows(self) -> list[Iterable[str]]:
        return [self.spec.inputs]

    def constants(self) -> dict[str, Any]:
        counts = {"outputs": len(self.spec.outputs), "inputs": len(self.spec.inputs)}
        return {"kind": "io", "debounce_ms": self.spec.debounce_ms, **counts}

    def summary(self) -> str:
        inputs, outputs = (", ".join(each) or "none" for each in (self.spec.inputs, self.outputs()))
        return f"inputs {inputs} ({self.spec.debounce_ms} ms debounce)\noutputs {outputs}"


Kind = SignalKind | PointKind | IoKind
KINDS: dict[str, type[Kind]] = {
    "colour-light": SignalKind,
    "position-light": SignalKind,
    "point": PointKind,
    "io": IoKind,
}
