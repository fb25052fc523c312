"""Typed lines that work the plant and its faults, such as `home break_lamp G` or `lan.A cut`."""

import inspect
import shlex
from collections.abc import Mapping

from railbench.errors import InputError
from railbench.files.reading import choose
from railbench_hil.bench.emulated import Bench

# The bench's methods that make sense from a keyboard.
_VERBS = [
    "break_lamp",
    "mend_lamp",
    "set_lamp_current",
    "false_feed",
    "obstruct",
    "clear_obstruction",
    "break_detection",
    "mend_detection",
    "set_input",
    "cut_side_link",
    "mend_side_link",
    "power_off",
    "power_on",
    "hang",
    "short_drivers",
    "cut",
    "delay",
    "drop",
    "corrupt",
    "duplicate",
    "reorder",
    "mend",
    "apply",
    "fail",
    "pass_train",
    "set_speed",
    "set_aspect",
    "press",
    "set_return_current",
]
_SWITCH = {"on": True, "off": False}


def run_typed_line(bench: Bench, line: str, others: Mapping[str, object] | None = None) -> None:
    targets: dict[str, object] = {f"lan.{name}": bench.lan(name) for name in "AB"}
    targets |= others or {}
    for name, terminal in bench.terminals.items():
        targets |= {name: terminal} | {f"{name}.{side.name}": side for side in terminal.sides}
    try:
        name, verb, *words = shlex.split(line)
    except ValueError:
        raise InputError("write a target and what to do, as in: lan.A drop 0.5") from None
    target = targets[choose(name, targets, "target")]
    action = getattr(
        target, choose(verb, (each for each in _VERBS if hasattr(target, each)), "verb")
    )
    signature = inspect.signature(action)
    try:
        given = signature.bind(*words).arguments
        values = [
            _value(word, signature.parameters[name].annotation) for name, word in given.items()
        ]
    except (TypeError, ValueError, KeyError):
        raise InputError(f"write: {name} {verb} {' '.join(signature.parameters).upper()}") from None
    action(*(values[0] if values and isinstance(values[0], tuple) else values))


def _value(word: str, kind: object) -> object:
    if kind is bool:
        return _SWITCH[word.lower()]
    return word if kind is str else int(word) if kind is int else float(word)
