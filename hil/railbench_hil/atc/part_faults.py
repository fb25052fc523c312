"""What each fault of the published circuit does to the plant."""

from collections.abc import Callable
from typing import NamedTuple

from railbench.atc.settings import CHANNELS
from railbench.atc.wiring import INPUTS, RELAY_NETS
from railbench_hil.atc.channel import Channel
from railbench_hil.atc.contacts import RETURN, relays_of
from railbench_hil.atc.unit import AtcUnit
from railbench_hil.core.errors import BenchError
from railbench_hil.fmea.modes import Fault

_LEVELS = {"open": 0, "low": 0, "high": 1, "shorted": 1}
_LINKS = ("RX_LOW", "RX_HIGH")


class Effect(NamedTuple):
    """A change to the plant. Faults with equal effects need only one trial between them."""

    action: str
    channel: int = 0
    """0 if it is the whole unit's."""
    what: str = ""
    level: int = 0
    passes: bool = False
    """Whether it is a dip, which is undone."""


def effect_of(fault: Fault) -> Effect:
    channel, item, level = int(fault.side or 0), fault.item, _LEVELS.get(fault.mode, 0)
    if fault.kind == "processor":
        return Effect(fault.mode, channel)
    if fault.kind == "supply":
        return Effect("supply", channel, item, passes=fault.mode == "dips")
    if fault.kind == "switch":
        net, _, part = item.partition(" ")
        if part in ("driver", "relay"):
            return Effect(
                {"driver": "force", "relay": "weld"}[part] if level else "drop", channel, net
            )
        if item == "button":
            return Effect("input", channel, item, level)
        return Effect(net, channel, part, level)
    if not channel:
        return Effect("loop", what=f"{item} {fault.mode}")
    return _of_a_conductor(fault, channel, level)


def _of_a_conductor(fault: Fault, channel: int, level: int) -> Effect:
    net = fault.item.removesuffix("_IN").removesuffix("_LINE").removesuffix("_PIN")
    # A short on a line that others share is the same for all who listen to it.
    shared = fault.kind == "wire" and fault.mode != "open"
    if net.lower() in INPUTS:
        return Effect("input", channel, net.lower(), level)
    if net == "TX":
        return Effect("mute", channel)
    if net in _LINKS:
        sender = [each for each in CHANNELS if each != channel][_LINKS.index(net)]
        return Effect("mute", sender) if shared else Effect("deaf", channel, level=sender)
    if net.startswith("SYNC"):
        sender = int(net[-1])
        if sender == channel and fault.kind == "pin" and fault.mode != "open":
            return Effect("sync pin", channel, level=level)
        # A listener's pin that is high feeds the line through its diode.
        if shared or level or sender == channel:
            return Effect("sync line", sender, level=level)
        return Effect("sync deaf", channel, level=sender)
    return Effect("lift" if fault.mode == "open" else "output", channel, net, level)


def strike(unit: AtcUnit, effect: Effect) -> None:
    if effect.action == "supply":
        supply(unit, effect, False)
    elif effect.action == "monitor":
        unit.circuit.loop.monitor_stuck = not effect.level
    elif effect.action == "loop":
        net, mode = effect.what.split()
        name = net.removesuffix("_WIRE").lower().replace("band", "band ")
        unit.circuit.loop.faults[RETURN if net == "RETURN" else name] = mode
    elif effect.action in _ON_A_CHANNEL:
        _ON_A_CHANNEL[effect.action](unit.channels[effect.channel], effect)
    else:
        raise BenchError(f"fault not injected: the plant has no {effect.action}")
    unit.circuit.update()


def supply(unit: AtcUnit, effect: Effect, on: bool) -> None:
    """Take a supply away, or give it back."""
    channel = unit.channels.get(effect.channel)
    match effect.what, channel:
        case "BATTERY", None:
            unit.power_on() if on else unit.power_off()
        case "LOOP", None:
            unit.circuit.loop.supplied = on
        case "RECEIVER", None:
            unit.feed.receiver_powered = on
        case "EXCITER", None:
            for sensors in unit.feed.sensors.values():
                sensors.excitation_lost = not on
        case "3V3", Channel() as own:
            unit.power_on() if on else unit.power_off([own.number])
        case "+12V", Channel() as own:
            own.relay_supply = on
        case "CELL", Channel() as own:
            own.cells[:] = (0, 0)
            own.cells_stuck = {} if on else {0: 0, 1: 0}
        case _:
            raise BenchError(f"fault not injected: the plant has no supply {effect.what}")
    unit.circuit.update()


def _relay(channel: Channel, effect: Effect) -> str:
    return relays_of(channel.number)[RELAY_NETS.index(effect.what)]


def _gpio(channel: Channel, effect: Effect) -> int:
    if effect.what == "ENABLE":
        return channel.pins.enable
    return channel.output_pins[RELAY_NETS.index(effect.what)]


_ON_A_CHANNEL: dict[str, Callable[[Channel, Effect], object]] = {
    "hangs": lambda it, _: it.board.hang(),
    "restarts": lambda it, _: it.board.reset(),
    "input": lambda it, how: it.board.pin(getattr(it.pins, how.what)).stick(how.level),
    "output": lambda it, how: it.board.pin(_gpio(it, how)).stick(how.level),
    "lift": lambda it, how: it.open_pins.add(_gpio(it, how)),
    "drop": lambda it, how: it.dropped.add(_relay(it, how)),
    "force": lambda it, how: it.forced.add(_relay(it, how)),
    "weld": lambda it, how: it.welded.add(_relay(it, how)),
    "gate": lambda it, how: setattr(it, "gate_stuck", bool(how.level)),
    "proof": lambda it, how: setattr(it, "proof_stuck", bool(how.level)),
    "memory": lambda it, how: it.cells_stuck.update({int(how.what): how.level}),
    "strobe": lambda it, _: it.cells_stuck.update(enumerate(it.cells)),
    "mute": lambda it, _: setattr(it, "link_broken", True),
    "deaf": lambda it, how: it.deaf_to.add(how.level),
    "sync pin": lambda it, how: it.board.pin(it.pins.sync[it.number - 1]).stick(how.level),
    "sync line": lambda it, how: setattr(it, "sync_stuck", how.level),
    "sync deaf": lambda it, how: it.sync_deaf_to.add(how.level),
}
