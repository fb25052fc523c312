from dataclasses import fields

import numpy as np
import pytest

from railbench.track.circuit import Circuit, Fault, Train, energised, solve
from railbench.track.draws import draw, metered, pick
from railbench.track.names import CONDITIONS, READINGS, TYPES
from railbench.track.twoport import line, series, solve_chain, transformer
from tests.support.track.reference import EXCERPT, REFERENCE


@pytest.mark.requirement("K9")
@pytest.mark.parametrize("path", [EXCERPT, REFERENCE] if REFERENCE.exists() else [EXCERPT])
def test_the_model_reproduces_ngspice(path):
    rows = np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8")
    circuit = Circuit(**{f.name: rows[f.name] for f in fields(Circuit) if f.name != "rail_uf_km"})
    fault = Fault(rows["section"], rows["mode"], rows["fault_ohm"], rows["fault_at"])
    exact = np.stack([rows[f"exact_{name}"] for name in READINGS], axis=-1)
    assert np.abs(solve(circuit, fault).magnitudes() / exact - 1).max() < 0.001


def test_a_chain_gives_what_ohms_law_does():
    source, middle, _, load = solve_chain(12, [series(4), transformer(2), line(0, 0)], 2)
    assert source == pytest.approx((12, 1))
    assert middle == pytest.approx((8, 1))
    assert load == pytest.approx((4, 2))


@pytest.mark.parametrize("at", [0.1, 0.9])
def test_a_train_is_a_short_across_the_rails(at):
    circuit = energised(Circuit(type=5))
    shorted = solve(circuit, Fault("rail", "short", 0.06, at))
    assert solve(circuit, train=Train(at, 0.06)).magnitudes() == pytest.approx(shorted.magnitudes())


def test_a_train_beyond_a_break_draws_no_current():
    circuit, broken = energised(Circuit(type=7, leak_s_km=0.01)), Fault("rail", "open", 1e4)
    before, beyond = (solve(circuit, broken, Train(at)).points[1].amps for at in (0.2, 0.8))
    assert abs(beyond) < 0.01 < 0.5 < abs(before)


@pytest.mark.parametrize("circuit_type", TYPES)
def test_drawn_circuits_work_until_their_fault_drops_the_relay(circuit_type):
    random = np.random.default_rng(1)
    for section, mode in CONDITIONS[1:]:
        circuit, fault = draw(random, circuit_type, section, mode, 20)
        assert (solve(circuit).relay_v >= 1.2 * circuit.pickup_v).all()
        failed = solve(circuit, fault).relay_v
        assert (failed <= 0.7 * circuit.pickup_v).all()
        assert solve(pick(circuit, 3), pick(fault, 3)).relay_v == pytest.approx(failed[3])


def test_a_meter_clips_and_has_a_floor():
    shown = metered(np.random.default_rng(1), np.array([400, 80, 0.05, 80, 10, 10, 10, 10.0]))
    assert list(shown[:4]) == [300, 50, 0, 60]
    assert shown[4:] == pytest.approx(10, rel=0.05)
