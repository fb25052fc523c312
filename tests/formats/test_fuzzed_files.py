"""However a file is damaged, its reader gives a result that can be used, or a clear refusal."""

import pytest
from hypothesis import event, given

from tests.formats.caps import refusal_of
from tests.formats.damage import damaged
from tests.formats.readers import READERS, SAMPLES, copy_of


@pytest.mark.parametrize("name", READERS)
def test_a_damaged_file_is_read_or_refused(name, tmp_path, fuzzing):
    path = copy_of(name, tmp_path)
    # Outside the caps, this also loads what the reader imports late.
    READERS[name](path)

    @fuzzing
    @given(damaged(SAMPLES / name))
    def read(data):
        path.write_bytes(data)
        event("refused" if refusal_of(READERS[name], path) else "read")

    read()
