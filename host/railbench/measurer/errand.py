"""Fetches a measurer's status, or sees one command through, over any link. No I/O."""

from math import inf
from random import Random

from railbench.errors import RailbenchError
from railbench.measurer.peer import Peer
from railbench_protocol.measurer import (
    ANY_MEASURER,
    MeasurerAction,
    MeasurerCommand,
    MeasurerStatus,
    MeasurerStatusRequest,
    Outcome,
)

_RETRY_MS = 200


class Errand:
    """One status request or command to a measurer, repeated until `result` holds the answer."""

    def __init__(
        self,
        measurer_id: int = ANY_MEASURER,
        key: bytes | None = None,
        action: MeasurerAction | None = None,
        value: int = 0,
        *,
        random: Random | None = None,
    ) -> None:
        self.peer = Peer(measurer_id, key, random)
        # The status, once there is one that shows the command's outcome.
        self.result: MeasurerStatus | None = None
        self._action, self._value = action, value
        self._nonce = self.peer.new_nonce()
        self._command: MeasurerCommand | None = None
        self._due_ms = -inf

    def request(self, now_ms: float) -> bytes | None:
        """The frame to send, if one is due."""
        if self.result or now_ms < self._due_ms:
            return None
        self._due_ms = now_ms + _RETRY_MS
        return self.peer.frame(self._command or MeasurerStatusRequest(self._nonce))

    def receive(self, data: bytes) -> None:
        status = self.peer.message(data, MeasurerStatus)
        if status is None or status.nonce != self._nonce or self.result:
            return
        if self._action is None:
            self.result = status
        elif self._command is None:
            self._nonce, self._due_ms = self.peer.new_nonce(), -inf
            self._command = MeasurerCommand(
                self._nonce, status.boot_id, status.commands, self._action, self._value
            )
        elif status.command_nonce != self._nonce:
            raise RailbenchError(
                f"measurer {self.peer.id} rebooted, or took another program's command. Try again."
            )
        elif status.outcome != Outcome.RUNNING:
            self.result = status
