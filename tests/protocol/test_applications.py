from dataclasses import fields

import pytest

from railbench_protocol import Address, Frame, decode, encode
from railbench_protocol.catalogue import all_messages, message_modules
from railbench_protocol.generate import firmware_module, reference_page
from railbench_protocol.messages import MAX_FRAME_BYTES, Report
from railbench_protocol.packing import Packer
from tests.support.paths import ROOT

STALE = "stale: run python -m railbench_protocol.generate"


@pytest.mark.parametrize("name", message_modules())
def test_an_applications_offsets_and_page_are_current(name):
    assert (ROOT / f"firmware/{name}/wire.py").read_text() == firmware_module(name), STALE
    page = (ROOT / f"docs/protocol-{name}.md").read_text("utf-8")
    assert reference_page(page, name) == page, STALE
    for message in message_modules()[name].MESSAGES:
        # docs/protocol.md has the report that some messages start with.
        own = fields(message)[len(fields(Report)) if issubclass(message, Report) else 0 :]
        assert all(f"| `{each.name}` |" in page for each in own)


def test_no_two_messages_share_a_kind_or_a_name():
    assert len({each.KIND for each in all_messages()}) == len(all_messages())
    assert len({each.__name__ for each in all_messages()}) == len(all_messages())


@pytest.mark.parametrize("message", all_messages())
def test_every_message_fits_a_keyed_frame(message):
    frame = Frame(Address(1), Address(2), Packer(message).parse(bytes(range(MAX_FRAME_BYTES))))
    assert decode(encode(frame, bytes(32)), bytes(32)) == frame
