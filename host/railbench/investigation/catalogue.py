"""The kinds of device: railbench's own, and those of a user's file (V1, V3)."""

from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, StringConstraints

from railbench.errors import InputError
from railbench.files.reading import Format, Table, choose, fold, read_toml, respelt, validated

Family = Literal["commercial", "smet", "mtd"]
Group = Literal[
    "source", "sender", "fuse", "switch", "transformer", "resistor", "reactor", "capacitor",
    "filter", "arrester", "terminal", "cable", "bond", "jumper", "joint", "rail", "receiver",
    "relay",
]  # fmt: skip

MAX_LENGTH_M = 20_000

_OWN_FILE = Path(__file__).with_name("catalogue.toml")

# A reading is Low under the first ratio to its healthy value, and High over the second.
Thresholds = tuple[Annotated[float, Field(ge=0.7, le=0.9)], Annotated[float, Field(ge=1.1, le=2)]]
_Ohm = Annotated[float, Field(ge=0, le=1e9)]
_Degrees = Annotated[float, Field(ge=-90, le=90)]
_Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=80)]
_ANY_CASE = BeforeValidator(lambda word: fold(word) if isinstance(word, str) else word)


class Text(Table):
    """The same words in both languages."""

    en: _Name
    ja: _Name


class Kind(Table):
    name: Text
    group: Annotated[Group, _ANY_CASE]
    families: tuple[Annotated[Family, _ANY_CASE], ...] = ("commercial", "smet", "mtd")
    voltage: Thresholds = (0.8, 1.2)
    current: Thresholds = (0.8, 1.25)
    length_m: Annotated[float, Field(ge=0, le=MAX_LENGTH_M)] = 1
    on_track: bool = False
    active: bool = False  # its output is not its input passed on
    limits_current: bool = False
    tuned: bool = False  # it holds a capacitor, although its angles do not show one
    series_ohm: _Ohm = 0
    series_deg: _Degrees = 0
    shunt_ohm: _Ohm = 0  # 0 where nothing is across the pair
    shunt_deg: _Degrees = 0
    per_km: bool = False

    @property
    def may_resonate(self) -> bool:
        capacitive = min(self.series_deg, self.shunt_deg) < 0
        return self.tuned or capacitive or self.group in ("capacitor", "filter")


Catalogue = dict[str, Kind]


class _File(Table):
    format: Format
    kinds: dict[str, dict[str, Any]]


def load_catalogue(extension: Path | None = None) -> Catalogue:
    return _extended(_own(), extension) if extension else dict(_own())


@cache
def _own() -> Catalogue:
    return _extended({}, _OWN_FILE)


def _extended(base: Catalogue, path: Path) -> Catalogue:
    """Add a file's kinds. Each starts from the one that it is `like`, or that it replaces."""
    kinds = dict(base)
    for written, settings in validated(_File, read_toml(path), path).kinds.items():
        name, origin = fold(written), f"{path}: kinds.{written}"
        try:
            settings = respelt(settings, ["like", *Kind.model_fields])
            like = choose(str(settings.pop("like")), kinds, "kind") if "like" in settings else name
        except InputError as error:
            raise InputError(f"{origin}: {error}") from None
        if isinstance(settings.get("name"), str):
            settings["name"] = {"en": settings["name"], "ja": settings["name"]}
        inherited = kinds[like].model_dump() if like in kinds else {}
        kinds[name] = validated(Kind, inherited | settings, origin)
    return kinds
