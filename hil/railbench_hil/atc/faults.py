"""Every fault of the ATC's plant, by the name that line files and `--fault` use."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from railbench.atc.settings import CHANNELS
from railbench.errors import InputError
from railbench.files.reading import choose

if TYPE_CHECKING:
    from railbench_hil.atc.channel import Channel
    from railbench_hil.atc.unit import AtcUnit

_MAINS = (1, 2)
# The wheel setting is in a board's flash, so this fault is there from the start.
WRONG_WHEEL = "wrong-wheel"


class FaultKind(NamedTuple):
    """One named fault: what it means, how it is injected, and which channels it can hit."""

    meaning: str
    inject: "Callable[[AtcUnit, Channel], object]" = lambda *_: None
    channels: tuple[int, ...] = CHANNELS
    common: bool = False
    """Whether it may be given no channel, and then hits all that it can."""
    sensors: dict[str, object] = {}
    """What it changes in the channel's `axle.SensorState`."""

    @property
    def choices(self) -> str:
        return ", ".join([*map(str, self.channels), *["none"] * self.common])


def _circuit(**settings: object) -> "Callable[[AtcUnit, Channel], None]":
    return lambda _, channel: vars(channel).update(settings)


def _signal(**settings: object) -> "Callable[[AtcUnit, Channel], None]":
    return lambda unit, _: vars(unit.feed).update(settings)


def _stick_relay_pins(level: int) -> "Callable[[AtcUnit, Channel], None]":
    def stick(_: "AtcUnit", channel: "Channel") -> None:
        for gpio in channel.relay_pins.values():
            channel.board.pin(gpio).stick(level)

    return stick


def _break_wire(name: str) -> "Callable[[AtcUnit, Channel], None]":
    return lambda _, channel: channel.board.pin(getattr(channel.pins, name)).stick(0)


def _weld(_: "AtcUnit", channel: "Channel") -> None:
    channel.welded.update(channel.relay_pins)


def _upset(_: "AtcUnit", channel: "Channel") -> None:
    channel.board.upset("atc.loop:running.core.bracket.up_m_h", bit=19)


FAULTS = {
    "dead": FaultKind("It loses its power.", lambda _, channel: channel.board.power_off()),
    "hung": FaultKind("It stops, until its watchdog resets it.", lambda _, each: each.board.hang()),
    "stuck-braking": FaultKind("Its input says 300 km/h.", sensors={"stuck_kmh": 300}),
    "stuck-released": FaultKind("Its input says that the train stands.", sensors={"stuck_kmh": 0}),
    "reads-high": FaultKind("Its generator gives 15 % too much speed.", sensors={"gain": 1.15}),
    "reads-low": FaultKind("Its generator gives 15 % too little.", sensors={"gain": 0.85}),
    WRONG_WHEEL: FaultKind("Its wheel setting is the furthest from the true one."),
    "pins-low": FaultKind("Every relay pin is stuck low.", _stick_relay_pins(0)),
    "pins-high": FaultKind("Every relay pin is stuck high.", _stick_relay_pins(1)),
    "contacts-welded": FaultKind("Every relay stays up, whatever the board does.", _weld),
    "comparator": FaultKind("A bit flips in its up comparator's reference.", _upset),
    "link-broken": FaultKind("The others hear nothing from it.", _circuit(link_broken=True)),
    "sync-stuck-on": FaultKind("Its sync line is stuck on.", _circuit(sync_stuck=1), _MAINS),
    "sync-stuck-off": FaultKind("Its sync line is stuck off.", _circuit(sync_stuck=0), _MAINS),
    "receiver-wire": FaultKind(
        "It gets no cab signal.", sensors={"receiver_broken": True}, common=True
    ),
    "carrier-wire": FaultKind("Its carrier line is open.", _break_wire("carrier"), common=True),
    "p-wire": FaultKind("Its P line is open.", _break_wire("p_point"), common=True),
    "generator-wire": FaultKind(
        "It gets no pulses.", sensors={"generator_broken": True}, common=True
    ),
    "excitation-lost": FaultKind(
        "Its generator gives only the gear's noise.", sensors={"excitation_lost": True}, common=True
    ),
    "button-stuck": FaultKind(
        "The button stays down.", sensors={"button_stuck": True}, common=True
    ),
    "signal-noise": FaultKind(
        "The modulation gets a false edge a second.", _signal(noise_hz=1), (), True
    ),
    "signal-gaps": FaultKind(
        "The signal drops for 0.3 s at random.", _signal(gaps_hz=0.5), (), True
    ),
}


def checked_fault(name: str, channel: int | None) -> str:
    """Check a fault's name and channel, and return the name as `FAULTS` spells it."""
    name = choose(name.replace("_", "-").replace(" ", "-"), FAULTS, "fault")
    kind = FAULTS[name]
    if channel in kind.channels or (channel is None and kind.common):
        return name
    if not kind.channels:
        raise InputError(f"{name} hits the signal, which all channels share. Give no channel.")
    raise InputError(f"{name} needs a channel. Give one of: {', '.join(map(str, kind.channels))}.")


def single_faults() -> list[tuple[str, int]]:
    return [(name, channel) for name, kind in FAULTS.items() for channel in kind.channels]


def inject(unit: "AtcUnit", name: str, channel: int | None) -> None:
    name = checked_fault(name, channel)
    if name == WRONG_WHEEL:
        raise InputError(f"{name} is there from the start. Give `settings_mm` to `bench.atc`.")
    for number in [channel] if channel else FAULTS[name].channels or [1]:
        vars(unit.feed.sensors[number]).update(FAULTS[name].sensors)
        FAULTS[name].inject(unit, unit.channels[number])
