"""The conversation with one receiver or switch."""

from collections.abc import Awaitable, Callable
from typing import Any

from pysnmp.error import PySnmpError
from pysnmp.hlapi.v3arch import asyncio as snmp

from railbench.errors import RailbenchError
from railbench.languages import phrase
from railbench.monitor.settings import Peer

VarBind = tuple[Any, Any]

_DIGESTS = {"sha": snmp.USM_AUTH_HMAC96_SHA, "sha256": snmp.USM_AUTH_HMAC192_SHA256}
# An engine keeps a few objects from every call, so none lives for ever.
_CALLS_AN_ENGINE = 2000


class SnmpError(RailbenchError):
    """No answer, or a refusal."""


class Session:
    """One peer's SNMP engine. On a shared one, a trap goes to every peer of its community."""

    def __init__(self, peer: Peer) -> None:
        self._peer = peer
        self._engine: Any = None
        self._calls_left = 0
        self._answered = False
        self._target: Any = None
        if peer.community:
            self._credentials = snmp.CommunityData("railbench", bytes(peer.community))
        else:
            privacy = peer.privacy_password
            self._credentials = snmp.UsmUserData(
                (peer.user or "").encode(),
                bytes(peer.auth_password or b""),
                privacy and bytes(privacy),
                _DIGESTS[peer.auth],
                snmp.USM_PRIV_CFB128_AES if privacy else snmp.USM_PRIV_NONE,
            )

    def close(self) -> None:
        if self._engine:
            self._engine.close_dispatcher()

    async def call(self, command: Callable[..., Awaitable[Any]], *arguments: Any) -> list[VarBind]:
        """Run one of pysnmp's commands, and return what was answered."""
        peer = self._peer
        if self._calls_left <= 0:
            self.close()
            self._engine, self._calls_left = snmp.SnmpEngine(), _CALLS_AN_ENGINE
        self._calls_left -= 1
        try:
            self._target = self._target or await snmp.UdpTransportTarget.create(
                peer.endpoint, timeout=peer.timeout_ms / 1000, retries=1
            )
            failure, refusal, _, answer = await command(
                *(self._engine, self._credentials, self._target, snmp.ContextData()),
                *arguments,
                lookupMib=False,
            )
        except (PySnmpError, OSError) as error:
            failure, refusal = error, None
        answered_before, self._answered = self._answered, not (failure or refusal)
        if self._answered:
            return list(answer)
        if answered_before and peer.user:
            # An SNMPv3 peer may come back under another identity, and an engine keeps the old one.
            self._calls_left = 0
        cause = failure or refusal.prettyPrint()
        raise SnmpError(_advice(peer, str(cause)))


def _advice(peer: Peer, cause: str) -> str:
    if peer.community:
        return phrase(
            "{address}: {cause}. Check it, its link and its community.", peer.address, cause
        )
    return phrase(
        "{address}: {cause}. Check it, its link and its user and passwords.", peer.address, cause
    )
