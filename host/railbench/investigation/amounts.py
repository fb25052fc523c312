"""Volts and amperes as people type them."""

import re
from decimal import Decimal
from typing import NamedTuple

from railbench.files.reading import fold, has_odd_digits
from railbench.investigation.errors import AmbiguousValueError, DoubtfulValueError, EntryError
from railbench.investigation.layout import Quantity
from railbench.track.names import FLOOR

UNITS: dict[Quantity, str] = {"voltage": "V", "current": "A"}
PLAUSIBLE: dict[Quantity, float] = {"voltage": 1000, "current": 200}

_PLAUSIBLE_RATIO: dict[Quantity, float] = {"voltage": 8, "current": 50}
_UNIT_NAMES: dict[Quantity, str] = {
    "voltage": "v|volts?|ボルト",
    "current": "a|amps?|amperes?|アンペア",
}
_PREFIXES = {"": 0, "m": -3, "ミリ": -3, "k": 3}
# What a Japanese keyboard gives for the point, the comma and the minus.
_MARKS = str.maketrans("\u3002\u3001\u2212\u30fc\u2010\u2013", ".,----")
_AMOUNT = re.compile(
    r"(?:ac ?)?(?P<under><=?|[≤≦])? ?(?P<sign>[+-]?) ?"
    r"(?P<number>[0-9]{1,7}(?:[.,][0-9]{0,9})?|[.,][0-9]{1,9})"
    r" ?(?P<unit>[^0-9.,]*?) ?(?:ac|rms|~)? ?(?P<below>未満|以下)?"
)


class Amount(NamedTuple):
    value: float
    step: float  # as in a Reading

    def shown(self) -> str:
        """The value as text that `parse_amount` reads back."""
        if not self.value:
            return f"<{_plain(self.step)}"
        places = max(0, -int(Decimal(repr(self.step)).normalize().as_tuple().exponent))
        return f"{self.value:.{places}f}".removesuffix(".0")


def parse_amount(
    text: str, quantity: Quantity, healthy: float | None = None, confirmed: bool = False
) -> Amount:
    """Read a typed value. `0.00` and `<0.01` mean under 0.01, and a bare `0` under 0.1."""
    unit = UNITS[quantity]
    found = _AMOUNT.fullmatch(" ".join(fold(text).translate(_MARKS).split()))
    if not found or has_odd_digits(text):
        raise EntryError("not_a_number", text=text, unit=unit)
    prefix = re.fullmatch(f"(?:({'|'.join(_PREFIXES)})(?:{_UNIT_NAMES[quantity]}))?", found["unit"])
    if not prefix:
        raise EntryError("wrong_unit", text=text, unit=unit)
    power, under = _PREFIXES[prefix[1] or ""], bool(found["under"] or found["below"])
    number = Decimal(found["number"].replace(",", ".")).scaleb(power)
    amount = _amount(number, under)
    if not confirmed:
        blanks = {"text": text, "value": amount.shown(), "unit": unit}
        if re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}", found["number"]):
            thousands = _amount(Decimal(found["number"].replace(",", "")).scaleb(power), under)
            meanings = [f"{each.shown()} {unit}" for each in (amount, thousands)]
            raise AmbiguousValueError(text, meanings)
        if number and found["sign"] == "-":
            raise DoubtfulValueError("negative", **blanks)
        if number > PLAUSIBLE[quantity]:
            raise DoubtfulValueError("absurd", **blanks)
        if healthy and amount.value > _PLAUSIBLE_RATIO[quantity] * healthy:
            raise DoubtfulValueError("far_above", times=round(amount.value / healthy), **blanks)
    return amount


def measured(value: float) -> Amount:
    """A value that nobody typed, as an amount of four digits."""
    return _amount(Decimal(f"{value:.4g}").normalize(), under=False)


def _amount(number: Decimal, under: bool) -> Amount:
    if number and under:
        return Amount(0, float(number))
    return Amount(float(number), min(10.0 ** int(number.as_tuple().exponent), FLOOR))


def _plain(value: float) -> str:
    return f"{Decimal(f'{value:.9g}'):f}"
