"""A channel's constants.rec, for mypy. The host's atc/settings.py writes it."""

from typing import TypedDict

class Pins(TypedDict):
    """Each link is a UART, its TX and its RX."""

    edge_timer: str
    generator: int
    excitation: int
    modulation: int
    carrier: int
    p_point: int
    button: int
    enable: int
    service: int
    emergency: int
    sync: list[int]
    against: list[int]
    bands: list[int]
    links: list[list[int]]

class Constants(TypedDict):
    channel: int
    pins: Pins
