import json

import pytest

from railbench_hil.scenarios.interlock.demo import show_demo


@pytest.mark.requirement("I15")
@pytest.mark.timeout(600)
def test_the_circuits_take_a_train_through_emulated_terminals(capsys):
    assert show_demo(seed=1, firmware=None, save=None, as_json=True)
    steps = json.loads(capsys.readouterr().out)["steps"]
    assert [(step["proceed"], step["point"]) for step in steps if step["proceed"]] == [
        (["1R"], "reverse"),
        (["1R"], "reverse"),
        (["5L"], "normal"),
    ]
