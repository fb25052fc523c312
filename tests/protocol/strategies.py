"""Hypothesis strategies for any frame that the definitions allow."""

from dataclasses import fields

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

from railbench_protocol import Address, Frame
from railbench_protocol.messages import KEY_BYTES, MESSAGES

seeded = settings(derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow])


def _values(construct):
    if hasattr(construct, "count"):
        return st.tuples(*[_values(construct.subcon)] * construct.count)
    return st.integers(0, 256 ** construct.sizeof() - 1)


def _messages(kind):
    return st.builds(kind, *(_values(each.metadata["construct"]) for each in fields(kind)))


_addresses = st.builds(Address, st.integers(0, 0xFFFF), st.integers(0, 2))
frames = st.builds(Frame, _addresses, _addresses, st.one_of(*map(_messages, MESSAGES)))
keys = st.none() | st.binary(min_size=KEY_BYTES, max_size=KEY_BYTES)
