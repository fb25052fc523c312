from itertools import count
from textwrap import dedent

import pytest


@pytest.fixture
def program(tmp_path):
    """Writes main.py, and any other files, into a new folder."""
    numbers = count()

    def write(main, files=None):
        folder = tmp_path / f"program-{next(numbers)}"
        for name, text in {"main.py": main, **(files or {})}.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(text if isinstance(text, bytes) else dedent(text).encode())
        return folder

    return write


@pytest.fixture
def start(bench, program):
    """A board that has run this main.py for `ms`."""

    def started(main, model="pico", *, ms=10, files=None, drift_ppm=0, **options):
        board = bench.board(model, program(main, files), drift_ppm=drift_ppm, **options)
        bench.run(ms=ms)
        return board

    return started


@pytest.fixture(params=["pico-w", "esp32"])
def model(request):
    """One board of each port."""
    return request.param
