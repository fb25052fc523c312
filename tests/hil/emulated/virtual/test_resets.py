import pytest

CAUSE = """
    import machine, time
    names = [name for name in dir(machine) if name.endswith("_RESET")]
    print(*[name for name in names if getattr(machine, name) == machine.reset_cause()])
    time.sleep_ms(100)
"""


@pytest.mark.parametrize(
    ("model", "code", "cause"),
    [
        ("pico", "machine.reset()", "WDT_RESET"),
        ("pico", "machine.WDT(timeout=20)", "WDT_RESET"),
        ("pico", "machine.deepsleep(20)", "WDT_RESET"),
        ("esp32", "machine.reset()", "HARD_RESET"),
        ("esp32", "machine.WDT(timeout=20)", "WDT_RESET"),
        ("esp32", "machine.deepsleep(20)", "DEEPSLEEP_RESET"),
        ("esp32", "machine.soft_reset()", "SOFT_RESET"),
    ],
)
def test_each_port_reports_the_cause_of_a_reset_in_its_way(start, model, code, cause):
    lines = start(f"{CAUSE}    {code}", model, ms=200).console.splitlines()
    assert (lines[0], lines[-1]) == ("PWRON_RESET", cause)


def test_a_fed_watchdog_bites_only_when_the_cpu_hangs(bench, start):
    board = start(
        """
        import machine, time
        dog = machine.WDT(timeout=1000)
        machine.Pin(2, machine.Pin.OUT, value=1)
        while True:
            dog.feed()
            time.sleep_ms(100)
        """,
        ms=5050,
    )
    board.hang()
    bench.run(ms=2000)
    assert board.boots[1:] == [(pytest.approx(6_000_000, abs=2000), "watchdog")]
    assert [level for _, level in board.pin(2).edges] == [1, 0, 1]


def test_the_pico_watchdog_has_a_limit(start):
    assert "timeout exceeds 8388" in start("import machine; machine.WDT(timeout=9000)").console


def test_an_esp32_keeps_its_rtc_through_deep_sleep_but_not_its_pins(bench, start):
    board = start(
        """
        import machine, time
        rtc = machine.RTC()
        if not rtc.memory():
            rtc.datetime((2024, 2, 28, 0, 23, 59, 30, 0))
        print(rtc.memory(), rtc.datetime()[:7], time.localtime()[:3])
        rtc.memory(b"kept")
        machine.Pin(2, machine.Pin.OUT, value=1)
        machine.deepsleep(60_000)
        """,
        "esp32",
        ms=61_000,
    )
    assert board.pin(2).level == 0
    board.reset()
    bench.run(ms=100)
    first, second, third = board.console.splitlines()
    assert first == third == "b'' (2024, 2, 28, 2, 23, 59, 30) (2024, 2, 28)"
    assert second == "b'kept' (2024, 2, 29, 3, 0, 0, 30) (2024, 2, 29)"


def test_a_file_is_whole_wherever_the_power_is_cut(bench, start, model):
    board = start(
        """
        import os
        count = int(open("count").read())
        print(count)
        while True:
            count += 1
            with open("new", "w") as file:
                file.write("%-3000d" % count)
            os.rename("new", "count")
        """,
        model,
        files={"count": "0"},
    )
    for ms in range(20, 200, 7):
        board.power_off()
        board.power_on()
        bench.run(ms=ms)
    counts = [int(line) for line in board.console.splitlines()]
    assert len(counts) == len(board.boots)
    assert counts == sorted(counts)
    assert counts[-1] > 10


@pytest.mark.parametrize(
    ("model", "how", "kept"),
    [
        ("esp32", "machine.reset()", True),
        ("esp32", "machine.WDT(timeout=20)", True),
        ("pico", "machine.reset()", False),
    ],
)
def test_an_esp32_keeps_its_outputs_through_its_own_resets(bench, start, model, how, kept):
    board = start(
        f"""
        import machine, time
        from machine import Pin
        if machine.reset_cause() == machine.PWRON_RESET:
            time.sleep_ms(5)
            Pin(4, Pin.OUT, value=1), Pin(5, Pin.OUT, value=0), Pin(13, Pin.IN, Pin.PULL_UP)
            {how}
        print(Pin(4).value())
        """,
        model,
        ms=0,
    )
    board.pin(5).drive(1)
    bench.run(ms=100)
    assert [board.pin(pin).level for pin in (4, 5, 13)] == [kept, not kept, 0]
    assert (board.console.split()[-1], len(board.pin(4).edges)) == ("01"[kept], 2 - kept)
    board.reset()
    bench.run(ms=2)
    assert [board.pin(pin).level for pin in (4, 5)] == [0, 1]


@pytest.mark.parametrize(
    ("model", "read", "write"),
    [
        ("pico", "machine.mem32[0x4005800C] == -2", "machine.mem32[0x4005800C] = 0xFFFFFFFE"),
        ("pico2", "machine.mem32[0x400D8018] == 7", "machine.mem32[0x400D8018] = 7"),
        ("esp32", "machine.RTC().memory() == b'x'", "machine.RTC().memory(b'x')"),
    ],
)
def test_some_memory_outlasts_the_watchdog_but_not_the_pin_or_the_power(
    bench, start, model, read, write
):
    board = start(f"import machine\nprint({read})\n{write}\nmachine.WDT(timeout=50)", model, ms=70)
    board.reset()
    bench.run(ms=10)
    board.power_off()
    board.power_on()
    bench.run(ms=10)
    assert board.console.split() == ["False", "True", "False", "False"]
