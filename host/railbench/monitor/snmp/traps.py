"""Carries the log's alarm events to one receiver, in order, each until it has arrived."""

import asyncio
import struct
from collections import deque
from datetime import UTC, datetime

from pysnmp.hlapi.v3arch import asyncio as snmp

from railbench.languages import phrase
from railbench.monitor.alarms import ACKNOWLEDGED, CLEARED, RAISED, Event
from railbench.monitor.kinds import Kind
from railbench.monitor.settings import Receiver
from railbench.monitor.snmp.session import Session, SnmpError, VarBind

ROOT = (1, 3, 6, 1, 4, 1, 8072, 9999, 9999, 47100)

_TRAP_OID = (1, 3, 6, 1, 6, 3, 1, 1, 4, 1, 0)
_NOTIFICATIONS = {RAISED: 1, CLEARED: 2, ACKNOWLEDGED: 3}
_MAX_TEXT_BYTES = 255
_IDLE_S = 0.05
# An unconfirmed trap must have left before it counts as sent, and not overrun its receiver.
_PACE_S = 0.005


class TrapSender:
    """Sends what the monitor's thread adds to `waiting`, and sets `delivered` and `trouble`."""

    def __init__(self, receiver: Receiver, station: str, delivered: int) -> None:
        self._receiver, self._station = receiver, station
        self.waiting: deque[Event] = deque()
        self.queued = self.delivered = delivered
        self.trouble: str | None = None
        self.has_tried = False

    async def run(self, session: Session) -> None:
        while True:
            if not self.waiting:
                await asyncio.sleep(_IDLE_S)
            elif await self._send(session, self.waiting[0]):
                self.delivered = self.waiting[0].id
                self.waiting.popleft()
            else:
                await asyncio.sleep(self._receiver.timeout_ms / 1000)

    async def _send(self, session: Session, event: Event) -> bool:
        if event.kind is None:
            return True
        how = "inform" if self._receiver.confirm else "trap"
        try:
            await session.call(snmp.send_notification, how, *self._objects(event, event.kind))
        except SnmpError as error:
            self.trouble = phrase("traps are waiting for {cause}", error.message)
        else:
            self.trouble = None
        self.has_tried = True
        if not self._receiver.confirm:
            await asyncio.sleep(_PACE_S)
        return self.trouble is None

    def _objects(self, event: Event, kind: Kind) -> list[VarBind]:
        values = (
            snmp.Unsigned32(event.id % 2**32),
            _date_and_time(event.at_ms),
            _text(self._station),
            snmp.Unsigned32((event.alarm or 0) % 2**32),
            snmp.Integer32(kind.value.number),
            snmp.Integer32(kind.value.severity.value),
            *map(_text, (event.source, event.part, event.text)),
        )
        notification = snmp.ObjectIdentifier((*ROOT, 0, _NOTIFICATIONS[event.change]))
        objects = (((*ROOT, 1, number, 0), value) for number, value in enumerate(values, 1))
        return [(_TRAP_OID, notification), *objects]


def _text(text: str) -> object:
    whole_characters = text.encode(errors="replace")[:_MAX_TEXT_BYTES].decode(errors="ignore")
    return snmp.OctetString(whole_characters.encode())


def _date_and_time(at_ms: int) -> object:
    clock = datetime.fromtimestamp(at_ms // 1000, UTC).timetuple()[:6]
    return snmp.OctetString(struct.pack(">H6Bc2B", *clock, at_ms % 1000 // 100, b"+", 0, 0))
