"""Rows of our own SQLite files, in which another program or a bad disk may have left anything."""

import sqlite3
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Annotated, Any, TypeVar

from pydantic import Field, TypeAdapter, ValidationError

from railbench.languages import phrase

UtcMs = Annotated[int, Field(gt=-(2**42), lt=2**43)]

Row = TypeVar("Row")

_adapter: Any = cache(TypeAdapter)


def checked_rows(shape: type[Row], rows: Iterable[Any]) -> Iterator[Row]:
    """Raises sqlite3.DataError at the first that is not what `shape`, a tuple's type, says."""
    check = _adapter(shape).validator.validate_python
    try:
        for row in rows:
            yield check(row)
    except ValidationError as error:
        first = error.errors()[0]
        raise sqlite3.DataError(phrase("a row holds {value!r:.40}", first["input"])) from None
