"""`network`: the one interface that the board file gives this board."""

import struct

from . import turn
from .cpu import cpu
from .missing import Module, not_modelled
from .settings import BOARD, IS_ESP32, LEASE, UNIQUE_ID

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

NO_ADDRESS = "0.0.0.0"

_DRIVER = BOARD["network"] and BOARD["network"]["driver"]
_JOIN_US = 1_000_000 if _DRIVER == "wlan" else 0
_IDLE, _CONNECTING, _GOT_IP, _NO_AP = (1000, 1001, 1010, 201) if IS_ESP32 else (0, 1, 3, -2)


def pack_address(address: str) -> bytes:
    return bytes(int(part) for part in address.split("."))


class _Hardware:
    def __init__(self) -> None:
        self.active = False
        self.carrier = True
        self.joined_us = turn.NEVER
        self.lease = LEASE
        self.config = (LEASE, "255.255.0.0", NO_ADDRESS, NO_ADDRESS)

    def is_up(self) -> bool:
        return self.carrier and cpu.now_us >= self.joined_us

    def join(self) -> None:
        self.joined_us = min(self.joined_us, cpu.now_us + _JOIN_US)
        cpu.emit(turn.ADDRESS, 0, pack_address(self.config[0]))

    def configure(self, config: "Any") -> None:
        self.config = config
        cpu.emit(turn.ADDRESS, 0, pack_address(config[0]))

    def take_lease(self, _: int, packed: bytes) -> None:
        waiting, self.lease = self.config[0] == self.lease, ".".join(map(str, packed))
        if waiting:
            self.config = (self.lease,) + self.config[1:]
            cpu.emit(turn.ADDRESS, 0, packed)

    def set_carrier(self, _: int, present: bytes) -> None:
        self.carrier = bool(present[0])
        if _DRIVER == "wlan" and self.joined_us != turn.NEVER:
            # An ESP32 joins again by itself. A Pico W waits to be told.
            self.joined_us = cpu.now_us + _JOIN_US if IS_ESP32 else turn.NEVER


hardware = _Hardware()
cpu.inputs[turn.CARRIER] = hardware.set_carrier
cpu.inputs[turn.LEASE] = hardware.take_lease


class Ethernet:
    def __init__(self, *_: "Any", **__: "Any") -> None:
        self._settings: dict[str, Any] = {"mac": b"\x02" + UNIQUE_ID[-5:]}

    def __getattr__(self, name: str) -> "Any":
        raise not_modelled("network." + type(self).__name__ + "." + name)

    def active(self, on: object = None) -> bool:
        cpu.spend()
        if on is not None:
            hardware.active = bool(on)
            if not on:
                hardware.joined_us = turn.NEVER
            elif _DRIVER != "wlan":
                hardware.join()
        return hardware.active

    def isconnected(self) -> bool:
        cpu.spend()
        return hardware.is_up()

    def status(self, name: "str | None" = None) -> int:
        if name is not None:
            raise not_modelled("network status " + repr(name))
        if self.isconnected():
            return _GOT_IP
        if not hardware.carrier:
            return _NO_AP
        return _IDLE if hardware.joined_us == turn.NEVER else _CONNECTING

    def ifconfig(self, config: "Any" = None) -> "Any":
        if config is None:
            leased = hardware.config[0] == hardware.lease
            return (NO_ADDRESS,) * 4 if leased and not self.isconnected() else hardware.config
        if config == "dhcp":
            return hardware.configure((hardware.lease,) + hardware.config[1:])
        hardware.configure(tuple(config))
        if IS_ESP32 and config[3] == NO_ADDRESS:
            # ESP-IDF refuses that name server, once it has taken the address.
            raise RuntimeError("Wifi Unknown Error 0x5001")
        return None

    def ipconfig(self, name: "str | None" = None, **settings: "Any") -> "Any":
        address, netmask, gateway, dns = self.ifconfig()
        if name is not None:
            return {"addr4": (address, netmask), "gw4": gateway}[name]
        if settings.get("dhcp4"):
            return self.ifconfig("dhcp")
        given = settings.get("addr4", (address, netmask))
        if isinstance(given, str):
            address, _, bits = given.partition("/")
            mask = struct.pack(">I", 0xFFFFFFFF << 32 - int(bits or 24) & 0xFFFFFFFF)
            given = address, ".".join(map(str, mask))
        return hardware.configure((given[0], given[1], settings.get("gw4", gateway), dns))

    def config(self, name: "str | None" = None, **settings: "Any") -> "Any":
        self._settings.update(settings)
        if name is not None and name not in self._settings:
            raise ValueError("unknown config param")
        return name and self._settings[name]


class WLAN(Ethernet):
    """Joins the bench's LAN, whatever name and password it is given."""

    IF_STA, IF_AP = 0, 1
    PM_NONE, PM_PERFORMANCE, PM_POWERSAVE = 0, 1, 2

    def __new__(cls, interface: int = 0) -> "Any":
        if interface == WLAN.IF_AP:
            return Module("network.WLAN(AP_IF)", {"active": _access_point_active})
        return object.__new__(cls)

    def connect(self, ssid: str = "", key: str = "", **_: "Any") -> None:
        if not hardware.active:
            raise OSError("Wifi Not Started")
        self._settings["ssid"] = ssid
        hardware.join()

    def disconnect(self) -> None:
        hardware.joined_us = turn.NEVER


def _access_point_active(on: object = None) -> bool:
    """An access point can only be turned off, which programs often do to be sure."""
    if on:
        raise not_modelled("network.WLAN as an access point")
    return False


def _setting(default: str) -> "Any":
    """A function that keeps a text, which changes nothing on the bench."""
    texts = [default]

    def get_or_set(text: "str | None" = None) -> "str | None":
        if text is None:
            return texts[0]
        texts[0] = text
        return None

    return get_or_set


_MEMBERS_BY_DRIVER: "dict[str | None, dict[str, Any]]" = {
    None: {},
    "wiznet5k": {"WIZNET5K": Ethernet},
    "spi-w5500": {"LAN": Ethernet, "PHY_W5500": 102},
    "wlan": {
        "WLAN": WLAN,
        "STA_IF": WLAN.IF_STA,
        "AP_IF": WLAN.IF_AP,
        "STAT_IDLE": _IDLE,
        "STAT_CONNECTING": _CONNECTING,
        "STAT_GOT_IP": _GOT_IP,
        "STAT_NO_AP_FOUND": _NO_AP,
        "STAT_WRONG_PASSWORD": 202 if IS_ESP32 else -3,
        "STAT_CONNECT_FAIL": 203 if IS_ESP32 else -1,
    },
}
NETWORK = dict(_MEMBERS_BY_DRIVER[_DRIVER], country=_setting("XX"), hostname=_setting("mpy"))
