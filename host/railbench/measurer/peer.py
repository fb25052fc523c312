"""Encodes frames for one measurer, and authenticates those that come from it."""

from random import Random
from typing import TypeVar

from railbench_protocol import Address, Frame, FrameError, Side, decode, encode
from railbench_protocol.measurer import ANY_MEASURER
from railbench_protocol.messages import MAX_NUMBER, Message

MessageT = TypeVar("MessageT", bound=Message)

_HOST = Address(1, Side.A)


class Peer:
    """One measurer as the host addresses it: its ID, its key, and the nonces of our requests."""

    def __init__(self, measurer_id: int, key: bytes | None, random: Random | None) -> None:
        # ANY_MEASURER gives way to the ID of the first to answer.
        self.id = measurer_id
        self._key = key
        self._nonce = (random or Random()).randrange(MAX_NUMBER)

    def new_nonce(self) -> int:
        self._nonce = self._nonce % MAX_NUMBER + 1
        return self._nonce

    def frame(self, message: Message) -> bytes:
        return encode(Frame(_HOST, Address(self.id), message), self._key)

    def message(self, data: bytes, wanted: type[MessageT]) -> MessageT | None:
        """What the bytes say, if they are an authentic frame of that kind from this measurer."""
        try:
            source, _, message = decode(data, self._key)
        except FrameError:
            return None
        if not isinstance(message, wanted) or self.id not in (ANY_MEASURER, source.id):
            return None
        self.id = source.id
        return message
