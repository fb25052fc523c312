"""What holds whatever the host and the firmware do."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress

import psutil
import pytest

from railbench_hil import Bench, BenchError

CHATTER = """
    import asyncio, machine, network, os, random, socket, time
    network.WIZNET5K().active(True)
    udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    udp.bind(("0.0.0.0", 9))
    udp.setblocking(False)
    lamp = machine.Pin(2, machine.Pin.OUT)
    machine.Timer(period=7, callback=lambda _: lamp.toggle())
    machine.PWM(4, freq=300, duty_u16=9000)
    random.seed()
    async def listen():
        while True:
            print(await asyncio.StreamReader(udp).read(2), time.ticks_us())
    async def main():
        asyncio.create_task(listen())
        while True:
            await asyncio.sleep_ms(random.randint(1, 20))
            udp.sendto(os.urandom(2), ("10.1.255.255", 9))
    asyncio.run(main())
"""
SPIN_IN_A_BENCH = """
import sys
from railbench_hil import Bench
bench = Bench()
bench.board("pico", sys.argv[1])
bench.run(ms=5)
print(flush=True)
bench.run(ms=1000)
"""
STUBBORN = """
    import time
    time.sleep_ms(10)
    while True:
        try:
            while True:
                pass
        except:
            pass
"""


def board_processes(parent=None):
    return [each for each in psutil.Process(parent).children() if "micropython" in each.name()]


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    return True


def wait_until(condition):
    deadline_s = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.01)


def trace(folder, seed, steps_ms=(1000,), between=lambda: None):
    with Bench(seed=seed) as bench:
        boards = [bench.board("w5500-evb-pico", folder) for _ in range(2)]
        bench.lan("A").drop(rate=0.2)
        for ms in steps_ms:
            bench.run(ms=ms)
            between()
        assert all(board.console.count("b") > 40 for board in boards)
        seen = [(board.console, board.pin(2).edges, board.pin(4).edges) for board in boards]
        return seen, bench.lan("A").capture


def test_one_seed_gives_one_trace_and_another_gives_another(program):
    folder = program(CHATTER)
    assert trace(folder, 1) == trace(folder, 1) != trace(folder, 2)


def test_the_trace_is_the_same_in_one_run_or_many(program):
    folder = program(CHATTER)
    assert trace(folder, 1) == trace(folder, 1, [0.125, 0.875, 3] * 250)


def test_a_stalled_board_changes_no_timestamp_and_is_not_taken_to_spin(program):
    folder, others = program(CHATTER), board_processes()

    def stall():
        if not stalls:
            process = next(each for each in board_processes() if each not in others)
            process.suspend()
            stalls.append(threading.Timer(3, process.resume))
            stalls[0].start()

    stalls = []
    assert trace(folder, 1, [500, 500], stall) == trace(folder, 1)


def test_a_spinning_firmware_is_an_error_that_says_where(start):
    with pytest.raises(BenchError, match=r'(?s)spins for ever.*"main.py", line [23]'):
        start("x = 0\nwhile True:\n    pass")


def test_catching_everything_does_not_hide_the_spin(start):
    with pytest.raises(BenchError, match="spins for ever"):
        start(STUBBORN, ms=100)


@pytest.mark.parametrize("fails", [False, True])
def test_no_board_outlives_its_bench(program, fails):
    others = board_processes()
    with suppress(KeyError), Bench() as bench:
        bench.board("pico", program(""))
        bench.run(ms=5)
        [process] = [each for each in board_processes() if each not in others]
        if fails:
            raise KeyError
    assert is_gone(process)


def test_a_spinning_board_dies_with_a_killed_bench(program, tmp_path):
    command = [sys.executable, "-c", SPIN_IN_A_BENCH, program(STUBBORN)]
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as child:
        child.stdout.readline()
        [process] = board_processes(child.pid)
        wait_until(lambda: process.cpu_times().user > 0.2)
        child.send_signal(signal.SIGKILL)
    wait_until(lambda: is_gone(process))


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lets processes be placed")
@pytest.mark.parametrize("terminals", [1, 4])
def test_only_a_large_bench_spreads_its_boards_and_each_frees_its_caller(bench, terminals):
    allowed, others = os.sched_getaffinity(0), board_processes()
    for _ in range(terminals):
        bench.terminal("io", doubled=False)
    bench.run(ms=200)
    boards = [each for each in board_processes() if each not in others]
    used = {core for board in boards for core in board.cpu_affinity()}
    assert (len(used) > 1) == (terminals > 1 and len(allowed) > 1)
    assert os.sched_getaffinity(0) == allowed
