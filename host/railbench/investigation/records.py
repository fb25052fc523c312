"""What a case is made of: its heading, and entries that are only ever added."""

from typing import Literal, NamedTuple

from pydantic import BaseModel

from railbench.investigation.amounts import Amount
from railbench.investigation.catalogue import Family
from railbench.investigation.layout import Device
from railbench.investigation.readings import Spot

FORMAT = 1

Measurer = Literal["P1", "P2", "P3", "P4"]
Source = Literal["person", "measurer", "file"]
Subject = Literal["reading", "healthy", "note", "staff", "hold", "follow", "close", "reopen"]


class Heading(BaseModel, frozen=True):
    """A case's circuit. It holds each kind in full, to outlive a change of the catalogue."""

    circuit: str
    family: Family
    devices: tuple[Device, ...]
    measurers: dict[Measurer, int]  # the point of each
    author: str


class Entry(NamedTuple):
    subject: Subject
    spot: Spot | None = None  # of a reading or a healthy value; for `staff`, just its point
    amount: Amount | None = None  # None withdraws the entries that this replaces
    text: str = ""  # as it was typed
    replaces: tuple[int, ...] = ()
    author: str = ""
    source: Source = "person"
    number: int = 0  # the store gives this, counting from 1 in each case, and the time
    time_ms: int = 0
