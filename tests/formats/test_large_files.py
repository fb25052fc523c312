"""The makers and counters of `railbench benchmark readers` agree, on files that cost little."""

import pytest

from railbench_hil.benchmarks.readers import CASES
from tests.support.formats.readers import READERS


def test_the_benchmark_has_every_reader():
    other_names = {
        "base.uf2": "build.uf2",
        "session.eml": "mail.gz",
        "session2.eml": "mail.gz",
        "session2.db": "session.db",
        "healthy.csv": "readings.csv",
        "recording.dat": "recording.cfg",
    }
    assert CASES.keys() == {other_names.get(name, name) for name in READERS} | {"build.bin"}


@pytest.mark.parametrize("name", CASES)
def test_what_is_written_is_counted_again(name, tmp_path):
    most, _, make, count = CASES[name]
    # A UF2 fills whole sectors of 16 pages, and a generated station comes in hundreds of routes.
    items = min(most, 96 if name == "build.uf2" else 100)
    make(path := tmp_path / name, items)
    assert count(path) == items
