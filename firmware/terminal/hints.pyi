"""A terminal's constants.rec, for mypy. The host's terminal/records.py writes it."""

from typing import TypedDict

from common.hints import NetworkSettings

class Pins(TypedDict):
    drive: list[int]
    select: list[int]
    bank: list[int]
    enable: int
    readback: int
    sense: int
    partner_alive: int
    partner_reset: int
    link_uart: int
    link_tx: int
    link_rx: int

class Constants(TypedDict):
    """From `aspects` on, it has only those of its kind: "signal", "point" or "io"."""

    name: str
    board: str
    port: str
    wiring: str
    kind: str
    id: int
    side: int
    logic_id: int
    plan: int
    doubled: bool
    strict: bool
    keyed: bool
    pins: Pins
    network: NetworkSettings | None
    aspects: list[int]
    machines: int
    throw_ms: int
    outputs: int
    inputs: int
    debounce_ms: int
