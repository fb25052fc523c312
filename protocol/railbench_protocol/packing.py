"""Packs a record as its construct definition says, by way of one `struct` format.

Even compiled, construct took a fifth of the bench's time. A test holds this to its results.
"""

from dataclasses import fields
from operator import attrgetter, itemgetter
from struct import Struct
from typing import Any

from construct import Array


class Packer:
    """Packs and parses one kind of record: the header, or a message."""

    def __init__(self, record: type) -> None:
        self._record = record
        self._values_of = [attrgetter(each.name) for each in fields(record)]
        self._is_array: list[bool] = []
        picks: list[int | slice] = []
        formats: list[str] = []
        for each in fields(record):
            construct, start = each.metadata["construct"], len(formats)
            is_array = isinstance(construct, Array)
            item, count = (construct.subcon, construct.count) if is_array else (construct, 1)
            formats += [item.fmtstr.removeprefix(">")] * count
            picks.append(slice(start, len(formats)) if is_array else start)
            self._is_array.append(is_array)
        # The empty slices make the getter give a tuple, however few fields there are.
        self._pick = itemgetter(*picks, slice(0), slice(0))
        self._struct = Struct(">" + "".join(formats))
        self.size = self._struct.size

    def build(self, record: object) -> bytes:
        flat: list[Any] = []
        for value_of, is_array in zip(self._values_of, self._is_array, strict=True):
            if is_array:
                flat += value_of(record)
            else:
                flat.append(value_of(record))
        return self._struct.pack(*flat)

    def parse(self, data: bytes) -> Any:
        return self._record(*self._pick(self._struct.unpack_from(data))[:-2])
