"""The conversation with one receiver or switch."""

from collections.abc import Awaitable, Callable
from typing import Any

from pysnmp.hlapi.v3arch import asyncio as snmp

from railbench.errors import RailbenchError
from railbench.monitor.settings import Peer

VarBind = tuple[Any, Any]

_DIGESTS = {"sha": snmp.USM_AUTH_HMAC96_SHA, "sha256": snmp.USM_AUTH_HMAC192_SHA256}


class SnmpError(RailbenchError):
    """No answer, or a refusal."""


class Session:
    """It has an engine of its own: on a shared one, a trap goes to every peer of its community."""

    def __init__(self, peer: Peer) -> None:
        self._peer = peer
        self._engine = snmp.SnmpEngine()
        self._target: Any = None
        if peer.community:
            self._credentials = snmp.CommunityData("railbench", peer.community.encode())
        else:
            privacy = peer.privacy_password
            self._credentials = snmp.UsmUserData(
                (peer.user or "").encode(),
                (peer.auth_password or "").encode(),
                privacy and privacy.encode(),
                _DIGESTS[peer.auth],
                snmp.USM_PRIV_CFB128_AES if privacy else snmp.USM_PRIV_NONE,
            )

    def close(self) -> None:
        self._engine.close_dispatcher()

    async def call(self, command: Callable[..., Awaitable[Any]], *arguments: Any) -> list[VarBind]:
        """Run one of pysnmp's commands, and return what was answered."""
        peer = self._peer
        self._target = self._target or await snmp.UdpTransportTarget.create(
            peer.endpoint, timeout=peer.timeout_ms / 1000, retries=1
        )
        failure, refusal, _, answer = await command(
            *(self._engine, self._credentials, self._target, snmp.ContextData()),
            *arguments,
            lookupMib=False,
        )
        if failure or refusal:
            secret = "community" if peer.community else "user and passwords"
            cause = failure or refusal.prettyPrint()
            raise SnmpError(f"{peer.address}: {cause}. Check it, its link and its {secret}.")
        return list(answer)
