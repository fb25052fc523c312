"""Hypothesis strategies for any frame that the definitions allow."""

from dataclasses import fields

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

from railbench_protocol import Address, Frame
from railbench_protocol.messages import KEY_BYTES, MESSAGES

seeded = settings(derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow])


def _values(construct):
    if getattr(construct, "count", 0) > 8 and construct.subcon.sizeof() == 1:
        return st.binary(min_size=construct.count, max_size=construct.count).map(tuple)
    if hasattr(construct, "count"):
        return st.tuples(*[_values(construct.subcon)] * construct.count)
    most = 256 ** construct.sizeof() - 1
    edges = (most, most // 2, most // 2 + 1, most // 4, most // 4 + 1)
    return st.integers(0, most) | st.integers(0, 8) | st.sampled_from(edges)


def field_values(kind):
    return {each.name: _values(each.metadata["construct"]) for each in fields(kind)}


def messages(*kinds):
    return st.one_of(*(st.builds(kind, **field_values(kind)) for kind in kinds))


_addresses = st.builds(Address, st.integers(0, 0xFFFF), st.integers(0, 2))
frames = st.builds(Frame, _addresses, _addresses, messages(*MESSAGES))
keys = st.none() | st.binary(min_size=KEY_BYTES, max_size=KEY_BYTES)
