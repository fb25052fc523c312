"""Board files: what each supported board has, and where the applications are wired."""

from functools import cache
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from railbench.errors import InputError
from railbench.files.reading import Format, Table, TableT, choose, read_toml, validated
from railbench.resources import BOARDS_FOLDER


class MicroPythonBuild(Table):
    """The MicroPython release that is downloaded for a board, and the oldest that will do."""

    build: str
    oldest: str
    arch: str
    release: str
    sha256: str | None = None


class Flash(Table):
    """Where MicroPython and the filesystem lie in a board's flash."""

    firmware_offset: int = 0
    filesystem_offset: int
    filesystem_kib: int
    block_bytes: int
    program_bytes: int
    uf2_family: int | None = None

    @property
    def block_count(self) -> int:
        return self.filesystem_kib * 1024 // self.block_bytes


class UsbIds(Table):
    running: str
    bootsel: str


class Limits(Table):
    """The sizes of a board's heap and buffers, and its watchdog's longest timeout."""

    heap_kib: int
    udp_queue: int
    stdin_bytes: int
    watchdog_ms: int | None = None


class Pins(Table):
    header: Literal["pico", "esp32-devkitc"] | None = None
    gpio: tuple[int, ...]
    adc: tuple[int, ...]
    input_only: tuple[int, ...] = ()
    strapping: tuple[int, ...] = ()
    named: dict[str, int] = {}
    taken: dict[str, tuple[int, ...]]


class Network(Table):
    driver: Literal["wlan", "wiznet5k", "spi-w5500"]
    pins: dict[str, int] = {}


class TerminalPins(Table):
    """The GPIOs of the terminal's circuit in docs/hardware.md."""

    drive: tuple[int, int, int, int]
    enable: int
    select: tuple[int, int]
    # Without these, `railbench wiring` takes two spare pins.
    bank: Annotated[tuple[int, ...], Field(min_length=2, max_length=2)] = ()
    readback: int
    sense: int
    partner_alive: int
    partner_reset: int
    link_uart: int
    link_tx: int
    link_rx: int


class RigPins(Table):
    """The GPIOs of the rig in docs/lab.md. Those before `power` serve both sides of a terminal."""

    load: tuple[int, int, int, int]
    feed: tuple[int, int, int, int]
    sense: tuple[int, int, int, int]
    sense_outputs: int
    cut_side_link: int
    power: int
    reset: int
    drive_probe: tuple[int, int, int, int]
    enable_probe: int
    partner_reset_probe: int
    driver: tuple[int, int, int, int]

    def probes_on(self, terminal: TerminalPins) -> dict[int, int]:
        """The rig's GPIO for each of the terminal's that it probes."""
        probed = (*terminal.drive, terminal.enable, terminal.partner_reset)
        probes = (*self.drive_probe, self.enable_probe, self.partner_reset_probe)
        return dict(zip(probed, probes, strict=True))


class MeasurerPins(Table):
    """The GPIOs of the front end in docs/measurer.md, and the driver that samples it."""

    sampler: Literal["dma", "paced"]
    chip: Literal["rp2040", "rp2350"] | None = None
    shared: int
    coil_a: int
    coil_b: int
    switch: int
    voltage_gain: tuple[int, int]
    current_gain: tuple[int, int]


class AtcPins(Table):
    """The GPIOs of one ATC channel in docs/atc.md. Each link is a UART, its TX and its RX."""

    edge_timer: Literal["atc.pio_timer", "atc.counter_timer"]
    generator: int
    excitation: int
    modulation: int
    carrier: int
    p_point: int
    button: int
    sync: tuple[int, int]
    links: tuple[tuple[int, int, int], tuple[int, int, int]]
    enable: int
    service: int
    emergency: int
    against: tuple[int, int]
    bands: tuple[int, int, int, int, int]


class AtcRigPins(Table):
    """The GPIOs of a rig that tests the ATC. No two of its pulse pins may share a PWM counter."""

    generators: tuple[int, int, int]
    excitation: int
    modulation: int
    carrier: int
    p_point: int
    button: int
    power: tuple[int, int, int]
    wires: tuple[int, int, int, int, int]


class BoardSpec(Table):
    """One kind of board, as a file in boards/ describes it."""

    format: Format
    name: str
    description: str
    port: Literal["rp2", "esp32"]
    micropython: MicroPythonBuild
    flash: Flash
    usb: UsbIds | None = None
    limits: Limits
    pins: Pins
    network: Network | None = None
    terminal: TerminalPins
    measurer: MeasurerPins | None = None
    rig: RigPins | None = None
    atc: AtcPins | None = None
    atc_rig: AtcRigPins | None = None

    @property
    def measurer_pins(self) -> MeasurerPins:
        return self._needed(self.measurer, "has no [measurer] table. Copy one from a shipped board")

    @property
    def rig_pins(self) -> RigPins:
        return self._needed(self.rig, "has too few free pins to be a rig. Use a pico")

    @property
    def atc_pins(self) -> AtcPins:
        return self._needed(self.atc, "has too few free pins for the ATC. Use a pico")

    @property
    def atc_rig_pins(self) -> AtcRigPins:
        return self._needed(self.atc_rig, "cannot be the ATC's rig. Use a pico")

    def _needed(self, pins: TableT | None, refusal: str) -> TableT:
        if pins is None:
            raise InputError(f"{self.name}: {refusal}.")
        return pins


def board_names() -> list[str]:
    return sorted(path.stem for path in BOARDS_FOLDER.glob("*.toml"))


@cache
def load_board(name: str) -> BoardSpec:
    path = BOARDS_FOLDER / f"{choose(name, board_names(), 'board')}.toml"
    return validated(BoardSpec, {"name": path.stem, **read_toml(path)}, path)


def board_by_name_or_path(board: str) -> BoardSpec:
    """A shipped board, or a user's own board file."""
    if not is_board_file(board):
        return load_board(board)
    path = Path(board)
    return validated(BoardSpec, {"name": path.stem, **read_toml(path)}, path)


def is_board_file(board: str) -> bool:
    path = Path(board)
    return path.suffix.lower() == ".toml" or path.name != board
