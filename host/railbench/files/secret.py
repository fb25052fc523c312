"""Keys and passwords, which have no printable form."""

import re
from pathlib import Path
from typing import Any

from pydantic_core import CoreSchema, core_schema

from railbench.errors import InputError
from railbench.files.reading import TableT, read_toml, validated

_KEY_DIGITS = re.compile(r"[0-9a-fA-F]{24,}")
# A table of railbench's, and what makes it secret. By their text, so that a slip hides nothing.
_SECRET_SETTINGS = (
    (rb"terminals|enrolment", rb"""=[\s"']*[0-9a-f]{48}"""),
    (rb"""wifi\s*\.[\s"']*[ab]\b""", rb"password"),
    (rb"receivers|switches", rb"""(_password|community)["']?\s*="""),
)


class Secret(bytes):
    """Bytes that show as <secret> wherever they are printed. `hex` and `decode` give them away."""

    def __repr__(self) -> str:
        return "<secret>"

    __str__ = __repr__

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: Any) -> CoreSchema:
        """In a settings file, a secret is text."""
        text = core_schema.str_schema(max_length=255)
        return core_schema.no_info_after_validator_function(
            lambda it: cls(it.encode()),
            text,
            serialization=core_schema.plain_serializer_function_ser_schema(str, when_used="json"),
        )


def read_secrets(table: type[TableT], path: Path) -> TableT:
    """A TOML file that holds secrets. No frame that has seen its text stays in a traceback."""
    try:
        return validated(table, read_toml(path), path)
    except InputError as error:
        cause = str(error).removeprefix(f"{path}: ")
        cause = _KEY_DIGITS.sub("<secret>", cause)
    raise InputError(f"{path}: {cause}")


def has_secrets(data: bytes) -> bool:
    """Whether this is the text of a keys file, or of monitor settings with a password."""
    text = data.replace(b"\0", b"").lower()  # Less its zeros, UTF-16 has these letters too.
    return any(all(re.search(part, text) for part in parts) for parts in _SECRET_SETTINGS)
