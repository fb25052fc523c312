import pytest


def test_tasks_keep_their_order_and_pace_across_the_tick_wrap(start, model):
    board = start(
        """
        import uasyncio as asyncio
        from machine import Pin
        async def blink(number, period_ms):
            pin = Pin(number, Pin.OUT)
            while True:
                await asyncio.sleep_ms(period_ms)
                pin.toggle()
        loop = asyncio.get_event_loop()
        loop.create_task(blink(2, 100))
        loop.create_task(blink(4, 700))
        loop.run_forever()
        """,
        model,
        ms=1450,
        ticks_wrap_after_ms=450,
    )
    for pin, period_ms in ((2, 100), (4, 700)):
        times_ms = [time_us / 1000 for time_us, _ in board.pin(pin).edges]
        assert times_ms == pytest.approx(range(period_ms, 1401, period_ms), abs=5)


def test_gather_timeouts_cancelling_events_and_locks(start):
    board = start(
        """
        import asyncio
        lock, event = asyncio.Lock(), asyncio.Event()
        async def turn(name, ms):
            async with lock:
                await asyncio.sleep_ms(ms)
                print(name)
            return ms
        async def waiter(name):
            try:
                await event.wait()
                print(name, "woken")
            except asyncio.CancelledError:
                print(name, "cancelled")
        async def fail():
            raise ValueError("lost")
        async def main():
            print(await asyncio.gather(turn("slow", 30), turn("quick", 1)))
            try:
                await asyncio.wait_for(event.wait(), 0.1)
            except asyncio.TimeoutError:
                print("timeout")
            print(await asyncio.wait_for_ms(turn("in time", 5), 100))
            first, second = [asyncio.create_task(waiter(name)) for name in "ab"]
            await asyncio.sleep(0)
            first.cancel()
            event.set()
            await second
            print(first.done(), first.cancel())
            print(await asyncio.gather(fail(), return_exceptions=True))
            asyncio.create_task(fail())
            await asyncio.sleep(0.01)
        asyncio.run(main())
        """,
        ms=300,
        ticks_wrap_after_ms=80,
    )
    lines = board.console.splitlines()
    assert lines[:11] == [
        *("slow", "quick", "[30, 1]", "timeout", "in time", "5", "a cancelled", "b woken"),
        *("True False", "[ValueError('lost',)]", "Task exception wasn't retrieved"),
    ]
    assert lines[-1] == "ValueError: lost"


def test_a_flag_set_by_a_hard_interrupt_wakes_its_task_at_once(bench, start):
    board = start(
        """
        import asyncio
        from machine import Pin
        flag, lamp = asyncio.ThreadSafeFlag(), Pin(2, Pin.OUT)
        Pin(4, Pin.IN).irq(lambda pin: flag.set(), hard=True)
        async def main():
            while True:
                await flag.wait()
                lamp.toggle()
        asyncio.run(main())
        """
    )
    board.pin(4).drive(1)
    bench.run(ms=10)
    assert board.pin(2).edges == [(pytest.approx(10_100, abs=100), 1)]


@pytest.mark.parametrize("line", ["machine.UART(1)", "sys.stdin"])
def test_a_stream_gives_both_lines_of_a_burst(bench, start, model, line):
    board = start(
        f"""
        import asyncio, machine, sys
        async def main(line):
            reader, writer = asyncio.StreamReader(line), asyncio.StreamWriter(line, {{}})
            while True:
                writer.write((await reader.readline()).upper())
                await writer.drain()
        asyncio.run(main({line}))
        """,
        model,
    )
    port = board.usb if line == "sys.stdin" else board.uart(1)
    port.write(b"one\ntwo\n")
    bench.run(ms=20)
    assert port.read().split() == [b"ONE", b"TWO"]
