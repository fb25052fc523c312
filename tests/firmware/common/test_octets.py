"""The byte routines, called alone."""

import pytest

from tests.support.firmware.parts import Parts


@pytest.mark.requirement("T9")
def test_a_copy_moves_just_its_bytes_and_gives_the_offset_after_them(bench, tmp_path):
    parts = Parts(bench, tmp_path, "terminal")
    parts.do("from common.octets import copy\ntarget = bytearray(b'......')")
    assert parts.get("copy(target, 2, b'abcde', 1, 3), bytes(target)") == (5, b"..bcd.")
