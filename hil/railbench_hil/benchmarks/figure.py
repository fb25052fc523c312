"""One measured figure, and the bound that it must keep."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    what: str
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool:
        return (self.at_least is None or self.value >= self.at_least) and (
            self.at_most is None or self.value <= self.at_most
        )

    @property
    def target(self) -> str:
        if self.at_least is not None and self.at_least == self.at_most:
            return f"exactly {self.at_least:.10g}"
        bounds = (("at least", self.at_least), ("at most", self.at_most))
        return ", ".join(f"{name} {bound:g}" for name, bound in bounds if bound is not None)
