import pytest

from railbench_hil import Unavailable
from tests.support.firmware.lone_side import Side
from tests.support.firmware.steps import altered_firmware


@pytest.fixture
def side(bench, tmp_path):
    """One side of a new terminal, after its first pass. With `edits`, it has no loader."""
    if bench.tier != "virtual":
        raise Unavailable("following a terminal pass by pass needs the virtual tier")

    def build(kind="colour-light", name="A", edits=None, **options):
        options = {"doubled": name == "B", "keyed": False, "drift_ppm": 0} | options
        bench.logic.power_off()
        firmware = None if edits is None else altered_firmware(tmp_path, *edits)
        terminal = bench.terminal(kind, firmware=firmware, **options)
        return Side(bench, terminal, name)

    return build
