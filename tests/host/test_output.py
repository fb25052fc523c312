import os
import stat
import subprocess

import pytest

from railbench.errors import InputError
from railbench.output import check_apart, replacing, write_private, write_whole
from tests.host.stations import RAILBENCH, railbench, write_station


def test_a_write_that_fails_leaves_the_old_file_and_no_draft(tmp_path):
    write_whole(path := tmp_path / "out.csv", "old")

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
    write_whole(whole := tmp_path / "whole", "")
    write_private(private := tmp_path / "private", b"")
    assert whole.stat().st_mode == plain.stat().st_mode
    assert stat.S_IMODE(private.stat().st_mode) == 0o600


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
        "monitor currents {station} --csv",
        "wiring terminal --station {station} --svg",
        "terminal dhcp {station} --interface eth1 --out",
    ],
)
def test_no_output_replaces_the_settings_beside_a_station(tmp_path, command):
    station = write_station(tmp_path, {"home": {"A": "udp://127.0.0.1:47101"}})
    (settings := station.with_suffix(".monitor.toml")).write_text("format = 1")
    done = railbench(*(word.format(station=station) for word in command.split()), settings)
    assert "never replaces a TOML file" in done.stderr
    assert (done.returncode, settings.read_text()) == (2, "format = 1")


def test_emulate_writes_no_links_over_the_keys(tmp_path):
    station = write_station(tmp_path, {"home": {"A": "udp://127.0.0.1:47101"}}, keys="keys.toml")
    (keys := tmp_path / "keys.toml").write_text(f"[terminals]\nhome = '{'0' * 64}'")
    done = railbench("emulate", station, "--free-ports", "--links", keys, "--seconds", 0)
    assert (done.returncode, "0" * 64 in keys.read_text()) == (2, True)
