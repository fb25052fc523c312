"""The monitor's settings file. docs/monitor.md describes each setting."""

import re
import unicodedata
from contextlib import suppress
from ipaddress import IPv4Address
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from railbench.files.reading import Format, Table, WholeNumber, fold
from railbench.files.secret import Secret, read_secrets
from railbench.station.terminals import Name

_MAX_PEERS = 100


def _checked_address(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).strip()
    if match := re.fullmatch(r"(?:udp:(?://)?)?(([0-9.]+)(?::([0-9]{1,5}))?)", text, re.IGNORECASE):
        with suppress(ValueError):
            host = IPv4Address(match[2])
            one_host = not (host.is_unspecified or host.is_multicast or host.is_reserved)
            if one_host and 0 < int(match[3] or 1) <= 0xFFFF:
                return match[1]
    raise ValueError(f"{text!r} is no address. Write one host's IPv4 address, or ADDRESS:PORT.")


def _not_empty(community: Secret) -> Secret:
    if not community:
        raise ValueError("this is empty. Fill it in, or remove it.")
    return community


def _long_enough(password: Secret) -> Secret:
    if len(password) < 8:
        raise ValueError("SNMPv3 needs at least 8 characters. Choose a longer one.")
    return password


def _known_digest(name: str) -> str:
    name = fold(name).replace("-", "")
    if name not in ("sha", "sha256"):
        raise ValueError('this should be "sha" or "sha256".')
    return name


def _as_text(port: Any) -> Any:
    return str(port) if type(port) is int else port


Community = Annotated[Secret, AfterValidator(_not_empty)]
Password = Annotated[Secret, AfterValidator(_long_enough)]


class Peer(Table):
    """Something that speaks SNMP: version 2c with a community, or version 3 with a user."""

    USUAL_PORT: ClassVar[int]

    address: Annotated[str, AfterValidator(_checked_address)]
    community: Community | None = None
    user: Annotated[str, Field(min_length=1, max_length=32)] | None = None
    auth: Annotated[str, AfterValidator(_known_digest)] = "sha256"
    auth_password: Password | None = None
    privacy_password: Password | None = None
    timeout_ms: Annotated[WholeNumber, Field(ge=100, le=30_000)] = 1000

    @property
    def endpoint(self) -> tuple[str, int]:
        host, _, port = self.address.partition(":")
        return host, int(port or self.USUAL_PORT)

    @model_validator(mode="after")
    def _check_one_version(self) -> Self:
        of_version_3 = self.model_fields_set & {"user", "auth", "auth_password", "privacy_password"}
        if of_version_3 if self.community else not (self.user and self.auth_password):
            raise ValueError("give either 'community', or 'user' and 'auth_password'.")
        return self


class Receiver(Peer):
    USUAL_PORT = 162

    confirm: bool = True

    @model_validator(mode="after")
    def _check_confirmed(self) -> Self:
        if self.user and not self.confirm:
            raise ValueError("SNMPv3 traps are always confirmed. Remove 'confirm'.")
        return self


class Switch(Peer):
    USUAL_PORT = 161

    ports: tuple[Annotated[Name, BeforeValidator(_as_text)], ...] | None = None
    poll_ms: Annotated[WholeNumber, Field(ge=200, le=3_600_000)] = 10_000
    errors: Annotated[WholeNumber, Field(ge=1)] = 5


class Retention(Table):
    currents_days: Annotated[WholeNumber, Field(ge=1, le=36_500)] = 7
    events_days: Annotated[WholeNumber, Field(ge=1, le=36_500)] = 400
    max_mib: Annotated[WholeNumber, Field(ge=1)] = 20_480


class Settings(Table):
    format: Format
    serial: bool = False
    drift_percent: Annotated[WholeNumber, Field(ge=5, le=90)] = 20
    retention: Retention = Retention()
    receivers: dict[Name, Receiver] = Field(default={}, max_length=_MAX_PEERS)
    switches: dict[Name, Switch] = Field(default={}, max_length=_MAX_PEERS)


def load_settings(station_file: Path, path: Path | None = None) -> Settings:
    """The settings in `path`, else STATION.monitor.toml, else defaults that send nothing."""
    if path is None:
        path = station_file.parent / f"{station_file.stem}.monitor.toml"
        if not path.exists():
            return Settings(format=1)
    return read_secrets(Settings, path)
