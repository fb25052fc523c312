"""A station file: the logic unit, its terminals, and how they are reached."""

import os
from ipaddress import IPv4Address
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from railbench.station.terminals import TerminalSpec, UnitId
from railbench.station.urls import udp_address
from railbench.userfiles import Table, choose, fold, read_toml, validated

MAX_TERMINALS = 5000


class Logic(Table):
    id: UnitId = 1


class Lan(Table):
    netmask: IPv4Address = IPv4Address("255.255.255.0")
    gateway: IPv4Address = IPv4Address(0)


class Station(Table):
    """A station file. docs/station.md describes each setting."""

    format: int
    name: str = "station"
    keys: Path | None = None
    logic: Logic = Logic()
    lans: dict[Literal["A", "B"], Lan] = {}
    terminals: dict[str, TerminalSpec] = Field(min_length=1, max_length=MAX_TERMINALS)

    def terminal(self, name: str) -> TerminalSpec:
        return self.terminals[choose(name, self.terminals, "terminal")]

    @field_validator("format", mode="before")
    @classmethod
    def _known_format(cls, version: object) -> object:
        if version != 1:
            raise ValueError(f"this railbench reads format 1, not {version!r}. Upgrade railbench.")
        return version

    @field_validator("terminals", mode="before")
    @classmethod
    def _name_terminals(cls, tables: Any) -> Any:
        if not isinstance(tables, dict):
            raise ValueError("write each terminal as a [terminals.NAME] table.")
        return {
            name: table | {"name": name} if isinstance(table, dict) else table
            for name, table in tables.items()
        }

    @model_validator(mode="after")
    def _check_unique(self) -> Self:
        owners: dict[tuple[str, object], str] = {("id", self.logic.id): "logic"}
        for name, terminal in self.terminals.items():
            claims: list[tuple[str, object]] = [("name", fold(name)), ("id", terminal.id)]
            claims += [("link", udp_address(url) or url) for url in terminal.links.values()]
            for claim in claims:
                if claim in owners:
                    raise ValueError(
                        f"terminals.{name}: has the same {claim[0]} as {owners[claim]}. "
                        "Give each its own."
                    )
                owners[claim] = f"terminals.{name}"
        for name, terminal in self.terminals.items():
            if terminal.point_set is not None and ("name", fold(terminal.point_set)) in owners:
                raise ValueError(f"terminals.{name}.point_set: is a terminal's name. Rename it.")
        return self


def load_station(path: str | os.PathLike[str]) -> Station:
    """Read a station file. Its `keys` path is taken from the file's own folder."""
    path = Path(path)
    station = validated(Station, read_toml(path), path)
    if station.keys is None:
        return station
    return station.model_copy(update={"keys": path.parent / station.keys})
