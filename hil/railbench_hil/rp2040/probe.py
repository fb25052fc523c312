"""What the emulator can tell of the processor, without the firmware taking any part."""

from enum import IntEnum

from railbench_hil.boards.board import Board

# A kind of turn event that goes both ways: in to switch marks on, and out with a Mark as its unit.
PROBE = 40


class Mark(IntEnum):
    WOKE = 0
    FELL_ASLEEP = 1
    FED_WATCHDOG = 2


def attach_probe(board: Board) -> list[tuple[int, Mark]]:
    """A list that grows by (time_us, mark) from now on."""
    marks: list[tuple[int, Mark]] = []
    board.driver.outputs[PROBE] = lambda at_us, unit, _: marks.append((at_us, Mark(unit)))
    board.driver.hold(board.driver.island.now_us, PROBE, 0, b"\1")
    return marks
