"""A measurer's constants.rec, for mypy. The host's measurer/records.py writes it."""

from typing import TypedDict

from common.hints import NetworkSettings

class Wiring(TypedDict):
    """Only the "dma" sampler has a `chip`."""

    sampler: str
    chip: str
    shared: int
    coil_a: int
    coil_b: int
    switch: int
    voltage_gain: list[int]
    current_gain: list[int]

class Constants(TypedDict):
    name: str
    id: int
    side: int
    tuning: int
    keyed: bool
    wiring: Wiring
    network: NetworkSettings | None
