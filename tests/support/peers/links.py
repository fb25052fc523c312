"""Scripted stand-ins for the far end of a link. They hold no terminal logic: tests give answers."""

import os
import select
import socket
import threading
import time
from dataclasses import fields, replace

import pytest

from railbench_protocol import (
    Address,
    Condition,
    Control,
    Frame,
    FrameError,
    Indication,
    Mode,
    Side,
    Status,
    Unstuffer,
    decode,
    encode,
    stuff,
)

DEADLINE_S = 30
needs_pty = pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs pseudo-terminals")


def wait_for(condition):
    deadline_s = time.monotonic() + DEADLINE_S
    while not (result := condition()):
        assert time.monotonic() < deadline_s, "the condition never came true"
        time.sleep(0.01)
    return result


def blank(message_type, **values):
    """A message that is zero but for these values."""
    constructs = {each.name: each.metadata["construct"] for each in fields(message_type)}
    zeros = {
        name: (0,) * construct.count if hasattr(construct, "count") else 0
        for name, construct in constructs.items()
    }
    return message_type(**zeros | values)


def answer_to(request, side=Side.A, **values):
    """A healthy side's answer to a control frame or a status request, changed by `values`."""
    asked = request.message
    healthy = {"boot_id": 77, "mode": Mode.NORMAL, "conditions": Condition.IN_CONTROL}
    if isinstance(asked, Control):
        answer = blank(Indication, session=asked.session, sequence=asked.sequence, **healthy)
    else:
        answer = blank(Status, nonce=asked.nonce, **healthy)
    return Frame(Address(request.destination.id, side), request.source, replace(answer, **values))


class Peer:
    """Answers each frame with the values that `script(message)` gives, or not at all for None."""

    def __init__(self, script=lambda message: {}, side=Side.A, key=None):
        self.script, self.side, self.key = script, side, key
        self.heard = []
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self):
        self._open()
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self._thread.join()
        self._close()

    def _run(self):
        while not self._stopping.is_set():
            if select.select([self._handle], [], [], 0.02)[0]:
                self._serve()

    def _answers(self, data):
        try:
            request = decode(data, self.key)
        except FrameError:
            return
        self.heard.append(request)
        if (values := self.script(request.message)) is not None:
            yield encode(answer_to(request, self.side, **values), self.key)


class UdpPeer(Peer):
    def _open(self):
        self._handle = socket.socket(type=socket.SOCK_DGRAM)
        self._handle.bind(("127.0.0.1", 0))
        self.url = f"udp://127.0.0.1:{self._handle.getsockname()[1]}"
        self.senders = set()

    def _serve(self):
        data, sender = self._handle.recvfrom(1000)
        self.senders.add(sender)
        for answer in self._answers(data):
            self._handle.sendto(answer, sender)

    def _close(self):
        self._handle.close()


class PtyPeer(Peer):
    """Prints a line before each answer, as a talkative board would."""

    def _open(self):
        import tty

        self._handle, self._port = os.openpty()
        tty.setraw(self._port)
        self.url = os.ttyname(self._port)
        self._unstuffer = Unstuffer()

    def _serve(self):
        for data in self._unstuffer.feed(os.read(self._handle, 1000)):
            for answer in self._answers(data):
                os.write(self._handle, b"Ready\r\n" + stuff(answer))

    def _close(self):
        os.close(self._handle)
        os.close(self._port)
