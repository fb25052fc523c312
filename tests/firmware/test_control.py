import pytest


@pytest.mark.requirement("T1")
def test_a_command_lights_its_lamp(bench):
    signal = bench.terminal("colour-light")
    bench.logic.command(signal, "G")
    bench.run(ms=3000)
    assert signal.lit() == {"G"}
    assert bench.logic.view(signal).aspect == "G"
