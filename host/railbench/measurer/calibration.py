"""The commands that calibrate a measurer, and its refusals in words."""

from railbench.errors import InputError
from railbench.files.reading import choose
from railbench_protocol.measurer import MeasurerAction, Outcome

# The action, wire units in a volt or an ampere, and the top of the range.
_QUANTITIES = {
    "voltage": (MeasurerAction.CALIBRATE_VOLTAGE, 1e6, 300),
    "current": (MeasurerAction.CALIBRATE_CURRENT, 1e6, 60),
    "return": (MeasurerAction.CALIBRATE_RETURN, 10, 2000),
}

_REFUSALS: dict[int, str] = {
    Outcome.BAD_COMMAND: "it cannot do that in SMET mode. Tune it to a steady circuit first.",
    Outcome.NOT_STEADY: "it got no ten good readings of one level. Give it a steady source in "
    "range, and check with `measurer watch` that nothing is flagged.",
    Outcome.TOO_SMALL: "that is too small to calibrate by. Use twice the range's floor or more.",
    Outcome.NOT_SAVED: "its flash could not be written. Flash the board again.",
    Outcome.NEEDS_KEY: "it has no key, so it takes changes over USB only. Use its serial port, or "
    "make a key with `railbench keys` and flash it again.",
}
_TO_CHECK = {
    MeasurerAction.CALIBRATE_VOLTAGE: "the source, its frequency and both clips",
    MeasurerAction.CALIBRATE_CURRENT: "the source, its frequency and that the conductor passes "
    "through both coils",
    MeasurerAction.CALIBRATE_RETURN: "what flows through the clamp, and that its jaws are shut",
}


def calibration_command(quantity: str, true_value: float) -> tuple[MeasurerAction, int]:
    action, units, most = _QUANTITIES[choose(quantity, _QUANTITIES, "quantity")]
    if not 0 <= true_value <= most:
        raise InputError(f"a {quantity} of {true_value:g} is out of range. Use 0 to {most}.")
    return action, round(true_value * units)


def refusal(action: MeasurerAction, outcome: int) -> str:
    if outcome == Outcome.IMPLAUSIBLE and action in _TO_CHECK:
        return f"it sees something far from that value. Check {_TO_CHECK[action]}."
    return _REFUSALS.get(outcome, f"outcome {outcome}. Upgrade railbench.")
