"""The bench's own interface."""

import pytest

from railbench.errors import InputError
from railbench_hil import Bench, BenchError
from railbench_protocol import Verdict
from tests.support.paths import ROOT

STATION = ROOT / "examples" / "station.toml"


def test_power_and_hang_are_harmless_in_any_state(bench):
    signal = bench.terminal("colour-light")
    bench.logic.command(signal, "G")
    actions = ("hang", "power_on", "power_off", "power_off", "hang", "power_on", "hang", "hang")
    for pause_ms in (0, 50, 500):
        for action in actions:
            for side in signal.sides:
                getattr(side, action)()
            bench.run(ms=pause_ms)
    bench.run(ms=3000)
    assert signal.lit() == {"G"}


def test_a_station_file_gives_its_terminals_by_name(bench):
    station = bench.station(STATION)
    bench.logic.command("home", "YG")
    bench.logic.command(station["tracks"], "bell")
    station["tracks"].set_input("2T", True)
    bench.run(ms=2000)
    assert station["home"].lit() == {"Y", "G"}
    assert station["shunt"].aspect() == "stop"
    assert station["tracks"].energised() == {"bell"}
    assert bench.logic.view("tracks").inputs == {"2T"}
    assert bench.logic.view("crossover").position == "normal"


def test_a_station_may_give_the_logic_unit_another_id(bench, tmp_path):
    (tmp_path / "station.toml").write_text(STATION.read_text() + "\n[logic]\nid = 9\n")
    home = bench.station(tmp_path / "station.toml")["home"]
    bench.logic.command(home, "G")
    bench.run(ms=1500)
    assert home.lit() == {"G"}


def test_a_terminal_can_join_later(bench):
    bench.run(ms=1234.5)
    signal = bench.terminal("colour-light")
    bench.logic.command(signal, "Y")
    bench.run(ms=1500)
    assert (bench.now_ms, signal.lit()) == (2734, {"Y"})


def test_run_until_gives_the_time_taken_or_fails(bench):
    assert bench.run_until(lambda: bench.now_ms >= 40, within_ms=100) == 40
    with pytest.raises(AssertionError, match="within 22 ms"):
        bench.run_until(lambda: False, within_ms=22)
    assert bench.now_ms == 62


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda bench, signal: bench.terminal("semaphore"), "no kind 'semaphore'"),
        (lambda bench, signal: bench.terminal("point", machnes=2), "Did you mean 'machines'"),
        (lambda bench, signal: bench.terminal("io", name=signal.name), "taken"),
        (lambda bench, signal: bench.board("uno", firmware="."), "no board 'uno'"),
        (lambda bench, signal: bench.logic.command(signal, "B"), "no aspect 'B'"),
        (lambda bench, signal: bench.terminal("io", drift_ppm=-2_000_000), "drift_ppm"),
        (lambda bench, signal: bench.lan("A").inject("x", signal.side("A")), "not str"),
        (lambda bench, signal: bench.lan("C"), "no LAN 'C'"),
        (lambda bench, signal: signal.break_lamp("X"), "no lamp 'X'"),
        (lambda bench, signal: signal.side("B"), "'B'"),
        (lambda bench, signal: signal.cut_side_link(), "fault not injected"),
        (lambda bench, signal: bench.run(ms=-1), "cannot run"),
        (lambda bench, signal: signal.side("A").hang(ms=-1), "not a length of time"),
        (lambda bench, signal: signal.side("A").hang(ms=float("inf")), "not a length of time"),
        (lambda bench, signal: signal.set_lamp_current("R", -1), "0 mA or more"),
        (lambda bench, signal: bench.lan("A").inject(b"", signal), "Name one side"),
    ],
)
def test_a_mistake_is_named_and_the_bench_goes_on(bench, mistake, message):
    signal = bench.terminal("colour-light", doubled=False)
    with pytest.raises((InputError, BenchError), match=message):
        mistake(bench, signal)
    bench.run(ms=500)
    assert signal.lit() == {"R"}


def test_an_upset_that_finds_nothing_to_flip_is_an_error(bench):
    signal = bench.terminal("colour-light", doubled=False)
    bench.run(ms=500)
    signal.side("A").board.upset("terminal.loop:running.nothing")
    with pytest.raises(BenchError, match="fault not injected"):
        bench.run(ms=100)


def test_a_closed_bench_can_be_read_but_not_run():
    with Bench(seed=1) as bench:
        signal = bench.terminal("colour-light", doubled=False)
        bench.run(ms=30_000)
        edges = signal.side("A").pin("enable").edges
    assert len(edges) > 2900
    assert signal.side("A").pin("enable").edges == edges
    with pytest.raises(BenchError, match="closed"):
        bench.run(ms=1)


def station_trace(step_ms):
    with Bench(seed=3) as bench:
        signals = [
            bench.terminal("colour-light", link=link) for link in ("udp", "serial", "udp")
        ] + [bench.terminal("colour-light", doubled=False) for _ in range(3)]
        for signal in signals:
            bench.logic.command(signal, "G")
        bench.lan("A").drop(rate=0.4)
        bench.lan("B").reorder(rate=0.5)
        for _ in range(6000 // step_ms):
            bench.run(ms=step_ms)
        return (
            [list(board.edges) for board in bench.boards],
            [sorted(bench.lan(name).capture) for name in "AB"],
            [bench.logic.view(signal) for signal in signals],
        )


def test_terminals_that_run_many_cycles_at_a_time_do_just_what_they_do_in_step():
    assert station_trace(step_ms=6000) == station_trace(step_ms=150)


def test_a_misrouted_datagram_arrives_on_time_at_a_terminal_that_ran_before_its_own(bench):
    first, *_, last = (bench.terminal("colour-light", doubled=False) for _ in range(6))
    bench.run(ms=1000)
    bench.lan("A").misroute(last.side("A"), to=first.side("A"))
    bench.run(ms=4000)
    bench.lan("A").mend()
    # Two logic sides, twenty cycles. Had they come all at once, the board's queue would lose most.
    assert first.side("A").status().verdicts[Verdict.BAD_KEY] == 40
