from dataclasses import asdict

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from railbench_protocol.catalogue import all_messages
from railbench_protocol.messages import Header, struct_of
from railbench_protocol.packing import Packer


@pytest.mark.parametrize("record", [Header, *all_messages()])
@settings(derandomize=True, deadline=None, max_examples=25)
@given(data=st.data())
def test_packing_agrees_with_construct(record, data):
    definition, packer = struct_of(record), Packer(record)
    raw = data.draw(st.binary(min_size=definition.sizeof(), max_size=definition.sizeof()))
    parsed = packer.parse(raw)
    assert definition.build(asdict(parsed)) == raw
    assert packer.build(parsed) == raw
