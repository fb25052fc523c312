"""However a file is damaged, its reader gives a result that can be used, or a clear refusal."""

import pytest
from hypothesis import event, given, settings
from hypothesis import strategies as st

from railbench.boards import load_board
from railbench.provision.base import read_base
from tests.support.bases import esp32_base
from tests.support.formats.caps import refusal_of
from tests.support.formats.damage import damaged, of_bytes, with_slips
from tests.support.formats.readers import READERS, SAMPLES, copy_of
from tests.support.formats.slips import slipped

_SLIPS = 16
_SHORT_RUN = 10


@pytest.mark.parametrize("name", READERS)
def test_a_damaged_file_is_read_or_refused(name, tmp_path, fuzzing):
    path = copy_of(name, tmp_path)
    # Outside the caps, this also loads what the reader imports late.
    READERS[name](path)

    damage = damaged(SAMPLES / name)
    if fuzzing.derandomize:
        # The next test has the seeded slips.
        fuzzing = settings(fuzzing, max_examples=_SHORT_RUN)
    else:
        damage |= with_slips(SAMPLES / name)

    @fuzzing
    @given(damage)
    def read(data):
        path.write_bytes(data)
        event("refused" if refusal_of(READERS[name], path) else "read")

    read()


@pytest.mark.parametrize("name", READERS)
def test_a_fair_share_of_slips_is_read(name, tmp_path):
    """Fuzzing that is refused at the door tests only the door."""
    path, sample = copy_of(name, tmp_path), SAMPLES / name
    READERS[name](path)
    unchanged, read = slipped(sample, 0, slips=0), set()
    for seed in range(_SLIPS):
        path.write_bytes(data := slipped(sample, seed))
        if not refusal_of(READERS[name], path) and data != unchanged:
            read.add(data)
    assert len(read) >= _SLIPS // 4


def test_a_damaged_esp32_build_is_read_or_refused(tmp_path, fuzzing):
    """Most of it is padding, so the damage goes to its bootloader, partitions and application."""
    path, board, whole = tmp_path / "base.bin", load_board("esp32"), esp32_base()
    path.write_bytes(whole)
    assert read_base(path, board).version == "1.26.0"

    @fuzzing
    @given(st.sampled_from((0, 0x7000, 0xF000)), st.data())
    def read(at, data):
        head = data.draw(of_bytes(whole[at : at + 64]))
        path.write_bytes(whole[:at] + head + whole[at + 64 :])
        event("refused" if refusal_of(lambda each: read_base(each, board), path) else "read")

    read()
