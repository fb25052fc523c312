"""A download and the other changes, request by request, on a board that has only its loader."""

import hashlib
import hmac
import json
import struct

import pytest
from littlefs import LittleFS, UserContext

from railbench.boards import load_board
from railbench.provision.constants import read_record, record
from railbench.provision.filesystem import build_filesystem
from railbench_hil.emulated.virtual.flash_faults import Flash
from railbench_protocol import Address, Frame, Unstuffer, decode, encode, stuff
from railbench_protocol.maintenance import (
    MAX_BANK_BYTES,
    MAX_INDEX_BYTES,
    PIECE_BYTES,
    Action,
    MaintenanceCommand,
    MaintenancePiece,
    MaintenanceQuery,
    Result,
    Revised,
    Rollback,
    Stage,
)
from tests.support.firmware.lone_loader import Loader, constants, damaged
from tests.support.firmware.parts import Parts

pytestmark = [pytest.mark.requirement("M3"), pytest.mark.emulated("reads and damages the flash")]

PROGRAM = bytes(range(1, 9))
FILES = {
    "constants.rec": constants(9),
    "a/b/empty": b"",
    "build.rec": record({"hash": PROGRAM.hex()}),
    "main.py": b"import time\ntime.sleep(5)\n" + 300 * b"#",
}
MAINTAINER = 5


def entries(files):
    return [[path, len(it), hashlib.sha256(it).hexdigest()[:32]] for path, it in files.items()]


def index_of(files):
    return record({"files": entries(files)})


def stream_of(files):
    return index_of(files) + b"".join(files.values())


def without(path):
    return {name: content for name, content in FILES.items() if name != path}


class Client:
    """A maintainer on the USB port of a board whose bank 0 is damaged."""

    def __init__(self, bench, folder, files=None, **boot):
        self.loader = Loader(bench, folder, damaged(0) | (files or {}), **boot)
        self.board, self._bench = self.loader.board, bench

    def ask(self, message):
        self.board.usb.read()
        self.board.usb.write(stuff(encode(Frame(Address(0, 0), Address(16, 1), message))))
        unstuffer, frames = Unstuffer(), []
        for _ in range(500):
            self._bench.run(ms=20)
            if frames := unstuffer.feed(self.board.usb.read()):
                break
        return decode(frames[0]).message

    def state(self):
        return self.ask(MaintenanceQuery(1, 0))

    def do(self, action, value=0, index_bytes=0, data=b""):
        self.challenge, data = self.state().challenge, tuple(data.ljust(32, b"\0"))
        command = MaintenanceCommand(
            2, MAINTAINER, self.challenge, action, value, index_bytes, data
        )
        return self._outcome(command)

    def begin(self, files=FILES, index=None, total_bytes=None):
        index = index or index_of(files)
        total_bytes = total_bytes or len(index) + sum(map(len, files.values()))
        return self.do(Action.BEGIN, total_bytes, len(index), hashlib.sha256(index).digest())

    def piece(self, offset, data, count=None):
        padded = tuple(data.ljust(PIECE_BYTES, b"\xff"))
        challenge = self.state().challenge
        return self._outcome(
            MaintenancePiece(3, MAINTAINER, challenge, offset, count or len(data), padded)
        )

    def send(self, stream, offset=0):
        result = Result.DONE
        while offset < len(stream) and not result:
            sent = offset
            result, offset = self.piece(offset, stream[offset:][:PIECE_BYTES])
            assert result or offset > sent
        return result, offset

    def download(self, files=FILES, index=None):
        result, offset = self.begin(files, index)
        stream = (index or index_of(files)) + b"".join(files.values())
        return result or self.send(stream, offset)[0]

    def bank(self):
        files = self.board.files().items()
        return {path[6:]: content for path, content in files if path.startswith("bank1/")}

    def _outcome(self, request):
        answer = self.ask(request)
        return answer.result, answer.offset


@pytest.fixture
def client(bench, tmp_path):
    return lambda *files, **boot: Client(bench, tmp_path, *files, **boot)


def test_a_download_replaces_all_of_the_other_bank_which_is_offered_only_when_whole(client):
    old = {"bank1/build.rec": record({"hash": 16 * "7"})}
    board, stream = client(old, revised=Revised.READY, stage=Stage.PROBATION), stream_of(FILES)
    assert bytes(board.state().revised_program) == 8 * b"\x77"
    assert board.begin() == (Result.DONE, 0)
    assert board.loader.stored("stage", "revised") == (Stage.ACCEPTED, Revised.NOTHING)
    assert board.send(stream[:-1]) == (Result.DONE, len(stream) - 1)
    state = board.state()
    assert (state.revised, any(state.revised_program)) == (Revised.NOTHING, False)
    assert board.piece(len(stream) - 1, b"#surplus") == (Result.DONE, len(stream))
    state = board.state()
    assert (state.revised, bytes(state.revised_program)) == (Revised.READY, PROGRAM)
    assert board.bank() == FILES | {"bank.rec": index_of(FILES)}


def test_any_order_of_files_will_do_and_one_may_take_a_folders_name(client):
    files = without("constants.rec") | {"constants.rec": constants(9), "common": b""}
    board = client()
    assert (board.download(files), board.state().revised) == (Result.DONE, Revised.READY)


def test_a_piece_counts_only_in_its_place_and_up_to_its_size(client):
    board, stream = client(), stream_of(FILES)
    assert board.piece(0, stream[:10]) == (Result.NO_DOWNLOAD, 0)
    board.begin()
    assert board.piece(1, stream[1:10]) == (Result.DONE, 0)
    assert board.piece(0, stream[:PIECE_BYTES], count=255) == (Result.DONE, PIECE_BYTES)
    assert board.piece(0, stream[:10]) == (Result.DONE, PIECE_BYTES)
    assert board.begin() == (Result.DONE, PIECE_BYTES)
    assert board.send(stream, PIECE_BYTES) == (Result.DONE, len(stream))


def test_after_a_restart_it_goes_on_from_the_last_whole_file(bench, client):
    board, stream = client(), stream_of(FILES)
    board.begin()
    board.send(stream[:-10])
    board.loader.stop("reset")
    assert board.begin() == (Result.DONE, len(stream) - len(FILES["main.py"]))
    assert board.download() == Result.DONE
    board.loader.stop("reset")
    assert board.begin() == (Result.DONE, len(stream))
    assert board.state().revised == Revised.READY


def test_another_download_takes_the_place_of_one_under_way(client):
    board, other = client(), without("a/b/empty") | {"z": b"z"}
    board.begin()
    board.send(stream_of(FILES)[:-10])
    assert board.download(other) == Result.DONE
    assert board.bank() == other | {"bank.rec": index_of(other)}


def test_a_download_that_is_given_up_leaves_no_file_for_the_collector_to_write(bench, client):
    board, large = client(), FILES | {"large": bytes(2000)}
    flash = Flash(board.board)
    flash.start_recording()
    board.loader.stop("reset")
    board.begin(large)
    board.send(stream_of(large)[:-10])
    board.begin()
    since_us = bench.now_us
    bench.run(ms=11_000)
    assert max(each.started_us for each in flash.stop_recording()) < since_us


@pytest.mark.parametrize("path", ["a/b/empty", "main.py"])
def test_a_file_with_a_wrong_hash_ends_the_download(client, path):
    listed = entries(FILES)
    listed[list(FILES).index(path)][2] = 32 * "0"
    board = client()
    assert board.download(index=record({"files": listed})) == Result.WRONG_HASH
    assert board.piece(0, b"x") == (Result.NO_DOWNLOAD, 0)
    assert board.state().revised == Revised.NOTHING


@pytest.mark.parametrize(
    ("total_bytes", "index_bytes", "result"),
    [
        (MAX_BANK_BYTES, MAX_INDEX_BYTES, Result.DONE),
        (MAX_BANK_BYTES + 1, 100, Result.TOO_LARGE),
        (20_000, MAX_INDEX_BYTES + 1, Result.TOO_LARGE),
    ],
)
def test_a_bank_that_is_too_large_costs_nothing(client, total_bytes, index_bytes, result):
    board = client()
    assert board.do(Action.BEGIN, total_bytes, index_bytes)[0] == result
    assert ("main.py" in board.bank()) == bool(result)


UNSOUND = {
    **{f"no {path}": entries(without(path)) for path in ("constants.rec", "build.rec", "main.py")},
    **{path: entries(FILES | {path: b""}) for path in ("../x", "./x", "/x", "bank.rec")},
    "a file twice": entries(FILES) + entries({"a/b/empty": b""}),
    "a negative size": [*entries(FILES), ["x", -1, ""], ["y", 1, ""]],
    "a number for a path": [[7, 0, ""]],
    "a short entry": [["x"]],
    "no list": None,
}


@pytest.mark.parametrize("name", UNSOUND)
def test_an_unsound_index_is_refused_before_any_file_is_written(client, name):
    board, index = client(), record({"files": UNSOUND[name]})
    sizes = sum(entry[1] for entry in UNSOUND[name] or () if len(entry) > 1)
    board.begin(index=index, total_bytes=len(index) + sizes)
    assert (board.send(index)[0], list(board.bank())) == (Result.BAD_BANK, ["bank.rec"])


def test_the_sizes_must_add_up_and_the_constants_be_whole(client):
    board = client()
    board.begin(total_bytes=len(stream_of(FILES)) + 1)
    assert board.send(index_of(FILES))[0] == Result.BAD_BANK
    assert board.download(FILES | {"constants.rec": b"{}"}) == Result.BAD_BANK
    assert board.download(without("main.py") | {"main.mpy": b"M"}) == Result.DONE


@pytest.mark.parametrize(
    ("own", "new", "result"),
    [
        ({}, {"board": "esp32"}, Result.DONE),
        ({"board": "pico"}, {"board": "pico"}, Result.DONE),
        ({"board": "pico"}, {"board": "esp32"}, Result.OTHER_HARDWARE),
        ({}, {"id": 17}, Result.OTHER_TERMINAL),
        ({}, {"side": 0}, Result.OTHER_TERMINAL),
        ({"id": 0}, {"id": 17}, Result.DONE),
        ({}, {"keyed": True}, Result.NEEDS_KEY),
    ],
)
def test_constants_are_taken_only_for_this_board(client, own, new, result):
    usual = read_record(constants(9))
    board = client({"constants.rec": record(usual | own)})
    assert board.download(FILES | {"constants.rec": record(usual | new)}) == result
    assert ("a/b/empty" in board.bank()) == (result == Result.DONE)


@pytest.mark.parametrize(("short_blocks", "result"), [(0, Result.DONE), (1, Result.FLASH_FULL)])
def test_24_blocks_are_kept_free_and_a_file_that_is_there_needs_no_more(
    bench, client, short_blocks, result
):
    board, spec = client(), load_board("pico")
    files = FILES | {"large": bytes(2 * 4096)}
    index, needed = index_of(files), 24 + len(FILES) - 1 + 3
    there = {"bank1/bank.rec": index, "bank1/constants.rec": FILES["constants.rec"]}
    kept = {path: it for path, it in board.board.files().items() if not path.startswith("bank1")}

    def image(log_blocks):
        # Each block of a file but the first starts with about two words of pointers.
        return build_filesystem(spec, kept | there | {"~log": bytes(4088 * log_blocks - 2000)})

    context = UserContext(buffer=bytearray(image(10)))
    blocks = spec.flash.filesystem_kib // 4
    free = blocks - LittleFS(context, block_size=4096, block_count=blocks).used_block_count
    # MicroPython counts the two blocks of each folder twice.
    free -= 2 * len({path.rpartition("/")[0] for path in kept | there if "/" in path})
    board.board.power_off()
    Flash(board.board).load(image(10 + free - needed + short_blocks))
    board.board.power_on()
    bench.run(ms=400)
    assert board.begin(files)[0] == result


def test_a_write_that_fails_ends_the_download(client):
    board = client()
    assert board.download(FILES | {"a/b": b"a folder has this name"}) == Result.FLASH_FAILED
    assert board.piece(0, b"x") == (Result.NO_DOWNLOAD, 0)


def test_erasing_a_large_bank_outlasts_the_watchdog_but_feeds_it(bench, client):
    board = client({f"bank1/{number % 8}/{number}": b"x" for number in range(400)})
    state, since_us = board.state(), bench.now_us
    assert board.begin() == (Result.DONE, 0)
    assert bench.now_us - since_us > 1_200_000
    assert board.state().boot_id == state.boot_id


@pytest.mark.requirement("M4")
def test_a_switch_takes_only_the_program_that_is_offered(bench, client):
    board = client(rollback=Rollback.HUNG, doubted=True)
    assert board.do(Action.SWITCH)[0] == Result.NO_SUCH_BANK
    board.download()
    assert board.do(Action.SWITCH, data=8 * b"x")[0] == Result.NO_SUCH_BANK
    assert board.do(Action.CONFIRM)[0] == Result.NO_PROGRAM
    assert board.do(Action.SET_KEY + 1)[0] == Result.BAD_COMMAND
    assert board.do(Action.SWITCH, data=PROGRAM)[0] == Result.DONE
    bench.run(ms=1000)
    stored = board.loader.stored("bank", "stage", "revised", "rollback", "crashes")
    assert stored == (1, Stage.TRIAL, Revised.NOTHING, Rollback.NONE, 0)
    assert board.loader.stored("new", "maintained", "doubted") == (True, True, False)


@pytest.mark.requirement("M7")
@pytest.mark.parametrize("wifi", [None, ["lab", "password"]])
def test_a_new_key_keeps_the_wifi_credentials_and_mends_a_damaged_record(bench, client, wifi):
    board = client({"secrets.rec": record({"key": None, "wifi": wifi}) if wifi else b"{}"})
    board.do(Action.SET_KEY, data=bytes(32))
    bench.run(ms=300)
    text = b"new key" + struct.pack(">II", 2, MAINTAINER) + bytes(board.challenge)
    line = board.board.files()["secrets.rec"].splitlines()[0]
    assert json.loads(line) == {
        "format": 1,
        "key": hmac.digest(b"", text, "sha256").hex(),
        "wifi": wifi,
    }
    assert len(board.board.boots) == 2


def test_a_download_that_resumes_passes_over_each_whole_file_once(bench, tmp_path):
    code = """
from maintenance import download

def holds(path, digest, buffer):
    checked.append(path)
    assert len(checked) < 9
    return True

checked, files = [], [["build.rec", 1, ""], ["constants.rec", 2, ""], ["main.py", 4, ""]]
download.holds, download.read_record = holds, lambda path: {"files": files}
it = download.Download(1, bytes(32), 8, 15, lambda constants: download.wire.RESULT_DONE)
it.start()
"""
    names = ["bank.rec", "bank.rec", "build.rec", "constants.rec", "main.py"]
    told = Parts(bench, tmp_path, "terminal").do(code, "it.finished, it.offset, checked")
    assert told == (True, 15, [f"/bank1/{each}" for each in names])
