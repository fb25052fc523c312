"""A station's secrets, kept apart so that the station file can be shared."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Literal, Protocol

from pydantic import AfterValidator, Field

from railbench.boards import BoardSpec
from railbench.errors import InputError
from railbench.station.model import EITHER_CASE_OF_SIDE, Format
from railbench.station.urls import udp_address
from railbench.userfiles import Table, read_toml, respelt, validated
from railbench_protocol.messages import KEY_BYTES


def _hex_key(text: str) -> str:
    text = text.strip()
    if not re.fullmatch(f"[0-9a-fA-F]{{{2 * KEY_BYTES}}}", text):
        raise ValueError(f"a key is {2 * KEY_BYTES} hex digits. `railbench keys` makes them.")
    return text


class KeyHolders(Protocol):
    """A station, or another file that names boards and their keys file."""

    @property
    def keys(self) -> Path | None: ...

    @property
    def terminals(self) -> Mapping[str, object]: ...


class Wifi(Table):
    ssid: str
    password: str = Field(repr=False)


class Keys(Table):
    """A keys file: each terminal's key by its name, and Wi-Fi credentials by LAN."""

    format: Format = 1
    terminals: dict[str, Annotated[str, AfterValidator(_hex_key)]] = Field(default={}, repr=False)
    enrolment: Annotated[str, AfterValidator(_hex_key)] | None = Field(default=None, repr=False)
    wifi: Annotated[dict[Literal["A", "B"], Wifi], EITHER_CASE_OF_SIDE] = {}

    @property
    def enrolment_key(self) -> bytes | None:
        """What every new board holds, until it is given its terminal's own."""
        return None if self.enrolment is None else bytes.fromhex(self.enrolment)

    def key_of(self, terminal: str) -> bytes | None:
        return bytes.fromhex(self.terminals[terminal]) if terminal in self.terminals else None

    def wifi_for(self, name: str, board: BoardSpec, link: str, side: str) -> Wifi | None:
        """The credentials that this board needs for this link, if any."""
        if not uses_wifi(board, link):
            return None
        if (wifi := self.wifi.get("A" if side == "A" else "B")) is None:
            raise InputError(
                f"{name}: a {board.name} needs Wi-Fi credentials. Add a [wifi.{side}] table "
                "with ssid and password to the station's keys file."
            )
        return wifi


def uses_wifi(board: BoardSpec, link: str) -> bool:
    return bool(board.network and board.network.driver == "wlan" and udp_address(link))


def read_keys(station: KeyHolders, path: Path) -> Keys:
    """A keys file, whole or not, with its terminals spelt as the station spells them."""
    keys = validated(Keys, read_toml(path), path)
    try:
        return keys.model_copy(update={"terminals": respelt(keys.terminals, station.terminals)})
    except InputError as error:
        raise InputError(f"{path}: terminals: {error}") from None


def load_keys(station: KeyHolders, path: Path | None = None) -> Keys:
    """The keys in `path`, else in the file that the station names, else none at all."""
    path = path or station.keys
    if path is None:
        return Keys()
    if not path.exists():
        raise InputError(f"{path}: no such keys file. Make it with `railbench keys STATION`.")
    keys = read_keys(station, path)
    for name in station.terminals:
        if name not in keys.terminals:
            raise InputError(f"{path}: no key for {name}. Add it with `railbench keys STATION`.")
    return keys
