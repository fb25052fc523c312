import os
import shutil
import stat
import subprocess

import pytest

from railbench.errors import InputError
from railbench.files.output import Output, check_apart, replacing
from tests.support.formats.readers import SAMPLES
from tests.support.stations import RAILBENCH, railbench, write_station


def test_a_write_that_fails_leaves_the_old_file_and_no_draft(tmp_path):
    (path := tmp_path / "out.csv").write_text("old")

    def fail():
        with replacing(path) as file:
            file.write(b"new")
            raise OSError(28, "No space left on device")

    with pytest.raises(InputError, match="cannot be written: No space"):
        fail()
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such modes")
def test_only_a_private_file_is_closed_to_others(tmp_path):
    (plain := tmp_path / "plain").touch()
    Output(whole := tmp_path / "whole", "table").write("")
    Output(private := tmp_path / "private", "table", private=True).write("")
    assert whole.stat().st_mode == plain.stat().st_mode
    assert stat.S_IMODE(private.stat().st_mode) == 0o600


def test_only_an_unedited_file_of_its_own_kind_is_replaced_unasked(tmp_path):
    ours = Output(path := tmp_path / "out", "table")
    path.touch()
    ours.write("first")
    ours.write("second")
    with pytest.raises(InputError, match=r"is no plot as railbench wrote it.*--force"):
        Output(path, "plot").write("third")
    path.write_text(f"edited in {tmp_path}")
    with pytest.raises(InputError, match="--force"):
        ours.write("third")
    ours.remove()
    assert path.read_text() == f"edited in {tmp_path}"
    Output(path, "table", force=True).write("third")
    assert path.read_text() == "third"


def test_a_file_from_elsewhere_is_written_again_if_nothing_in_it_would_change(tmp_path):
    (path := tmp_path / "out").write_text(str(tmp_path))
    Output(path, "table").write(str(tmp_path))
    Output(path, "table").write("changed")
    assert path.read_text() == "changed"


@pytest.mark.parametrize("name", ["keys.toml", "session.db", "cases.db", "monitor.db"])
def test_not_even_force_replaces_keys_or_a_database(name, tmp_path):
    path = shutil.copy(SAMPLES / name, tmp_path / "out.csv")
    with pytest.raises(InputError, match="never replaced"):
        Output(path, "table", force=True).write("")
    assert path.read_bytes() == (SAMPLES / name).read_bytes()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_keys_are_known_in_a_file_with_a_slip_too(encoding, tmp_path):
    (path := tmp_path / "out").write_text(f"[terminals\nhome = '{'aB' * 32}'", encoding)
    with pytest.raises(InputError, match="holds keys"):
        Output(path, "table", force=True).check()


def test_an_input_is_known_by_any_name_and_before_it_exists(tmp_path):
    (source := tmp_path / "source").touch()
    (alias := tmp_path / "alias").hardlink_to(source)
    check_apart(tmp_path / "other", source, None)
    for path, given in ((alias, source), (tmp_path / "a/../later", tmp_path / "later")):
        with pytest.raises(InputError, match="is an input"):
            check_apart(path, given)


@pytest.mark.parametrize("command", ["emulate", "track show", "investigate list --db"])
def test_a_path_that_the_system_refuses_is_bad_input(command):
    done = railbench(*command.split(), name := "x" * 300)
    assert (done.returncode, name in done.stderr) == (2, True)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_under_standard_output_is_told():
    with open("/dev/full", "wb") as full:
        done = subprocess.run(
            [*RAILBENCH, "investigate", "kinds"], stdout=full, stderr=subprocess.PIPE, text=True
        )
    assert done.returncode
    assert done.stderr.startswith("railbench: the disk is full")


@pytest.mark.parametrize(
    "command",
    [
        "atc replay {samples}/trace.csv --plot",
        "atc run {samples}/line.toml --plot",
        "emulate track --seconds 0 --links",
        "emulate-lab {samples}/lab.toml --seconds 0 --links",
        "fmea atc --sample 1 --csv",
        "image terminal --station {station} --files-only --out",
        "interlock check {samples}/table.toml --report",
        "interlock generate {samples}/table.toml --out",
        "interlock prove {samples}/table.toml --steps",
        "interlock station {samples}/table.toml --out",
        "investigate export --db {folder}/cases.db 1",
        "investigate report --db {folder}/cases.db 1",
        "measure {samples}/recording.wav --plot",
        "monitor currents {station} --db {folder}/monitor.db --csv",
        "terminal dhcp {station} --interface eth1 --out",
        "track derive --out",
        "track export {folder}/session.db",
        "track send {folder}/session.db --from a@example.org --to b@example.org --save",
        "wiring terminal --station {station} --svg",
    ],
    ids=lambda command: command.split(" {")[0],
)
def test_no_command_replaces_a_users_file_unasked(tmp_path, command):
    station = write_station(tmp_path, {"home": {"A": "udp://192.168.10.101:47100"}}, keyless=True)
    for name in ("cases.db", "monitor.db", "session.db"):
        shutil.copy(SAMPLES / name, tmp_path)
    (mine := tmp_path / "mine.svg").write_text("mine")
    places = {"station": station, "samples": SAMPLES, "folder": tmp_path}
    done = railbench(*(word.format(**places) for word in command.split()), mine)
    assert (done.returncode, mine.read_text()) == (2, "mine")
    assert "give --force" in done.stderr


def test_emulate_writes_no_links_over_the_keys(tmp_path):
    station = write_station(tmp_path, {"home": {"A": "udp://127.0.0.1:47101"}}, keys="keys.toml")
    (keys := tmp_path / "keys.toml").write_text(f"[terminals]\nhome = '{'0' * 64}'")
    done = railbench("emulate", station, "--free-ports", "--links", keys, "--seconds", 0)
    assert (done.returncode, "0" * 64 in keys.read_text()) == (2, True)
