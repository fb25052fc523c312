"""Standard circuits to start a case from: the measurers' seven types, and one for MTD."""

from railbench.investigation.catalogue import Family
from railbench.investigation.drafts import CaseDraft
from railbench.track.names import POINTS, TYPES

_SENDING: dict[Family, str] = {
    "commercial": "supply fuse track-transformer",
    "smet": "supply fuse smet-sender",
    "mtd": "supply fuse mtd-sender mtd-send-selector",
}
_RECEIVING: dict[Family, str] = {
    "commercial": "track-relay",
    "smet": "smet-receiver",
    "mtd": "mtd-receive-selector mtd-receiver",
}


def standard_circuits() -> dict[str, CaseDraft]:
    drafts = {}
    for number, kind in TYPES.items():
        untuned = "bond-tertiary" if kind.ratio > 1 else "bond-secondary"
        bond = "bond-tuned" if kind.capacitor else untuned
        family: Family = "smet" if kind.smet else "commercial"
        drafts[str(number)] = _make_up(family, bond if kind.bonds else "track-lead")
    return drafts | {"mtd": _make_up("mtd", "bond-secondary")}


def _make_up(family: Family, coupling: str) -> CaseDraft:
    names = (
        f"{_SENDING[family]} limiting-resistor arrester distribution-frame P1 "
        f"send-cable junction-box {coupling} P2 rails P3 {coupling} junction-box receive-cable "
        f"P4 distribution-frame arrester {_RECEIVING[family]}"
    )
    devices: list[dict[str, str]] = []
    measurers = {}
    for name in names.split():
        if name in POINTS:
            measurers[name] = len(devices)
        else:
            devices.append({"kind": name})
    return CaseDraft.model_validate(
        {"circuit": "21T", "family": family, "devices": devices, "measurers": measurers}
    )
