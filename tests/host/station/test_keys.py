import os

import pytest

from railbench.errors import InputError
from railbench.station import load_keys, load_station
from railbench.station.keygen import complete_keys
from tests.support.stations import railbench, write_station

OLD_KEY = "ab" * 32


@pytest.fixture
def station(tmp_path):
    terminals = {"home": {"A": "COM1"}, 'up "1\\"': {"A": "COM2"}}
    return load_station(write_station(tmp_path, terminals, keys="k.toml"))


@pytest.mark.requirement("M7")
@pytest.mark.usefixtures("station")
def test_keys_are_distinct_private_unprinted_and_never_replaced(tmp_path):
    path = tmp_path / "station.toml"
    first = railbench("keys", path)
    keys = load_keys(load_station(path))
    assert len(set(keys.terminals.values())) == 2
    assert "0 keys added, 2 kept" in railbench("keys", path).stdout
    assert load_keys(load_station(path)) == keys
    shown = first.stdout + first.stderr + repr(keys) + railbench("check", path, "--json").stdout
    assert not any(key.hex() in shown for key in keys.terminals.values())
    assert os.name == "nt" or (tmp_path / "k.toml").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("terminals", "keeps_comments"),
    [
        (f'[Terminals]\nHOME = "{OLD_KEY}"\ngone = "{OLD_KEY}"', True),
        (f'terminals = {{ home = "{OLD_KEY}", gone = "{OLD_KEY}" }}', False),
    ],
)
def test_completing_keeps_all_that_was_there(station, terminals, keeps_comments):
    station.keys.write_text(f'# mine\n{terminals}\n[wifi.a]\nssid = "lab"\npassword = "secret"')
    assert complete_keys(station, station.keys) == ['up "1\\"']
    keys = load_keys(station)
    assert keys.terminals["home"] == keys.terminals["gone"] == bytes.fromhex(OLD_KEY)
    assert keys.wifi["A"].password == b"secret"
    assert ("# mine" in station.keys.read_text()) == keeps_comments


@pytest.mark.parametrize("line", [f'home = "{OLD_KEY}a"', f"home = {OLD_KEY}", "home = 5"])
def test_a_bad_keys_file_is_neither_quoted_nor_touched(station, line):
    station.keys.write_text(content := f"[terminals]\n{line}\n")
    with pytest.raises(InputError, match=r"k\.toml") as refusal:
        complete_keys(station, station.keys)
    assert OLD_KEY not in str(refusal.value)
    assert station.keys.read_text() == content


def test_a_failed_write_leaves_the_old_file_and_nothing_else(station, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    station.keys.write_text(content := f'[terminals]\nhome = "{OLD_KEY}"\n')
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        complete_keys(station, station.keys)
    assert station.keys.read_text() == content
    assert {each.name for each in tmp_path.iterdir()} == {"k.toml", "station.toml"}


def test_two_runs_at_once_cannot_overwrite_each_other(station, tmp_path):
    (tmp_path / ".new.k.toml").touch()
    with pytest.raises(InputError, match="another `railbench keys`"):
        complete_keys(station, station.keys)


def test_a_keyed_station_never_runs_with_a_key_missing(station):
    with pytest.raises(InputError, match="no such keys file"):
        load_keys(station)
    station.keys.write_text(f'[terminals]\nhome = "{OLD_KEY}"\n')
    with pytest.raises(InputError, match="no key for up"):
        load_keys(station)


def test_a_station_that_names_no_keys_file_is_told_the_line_to_add(tmp_path):
    done = railbench("keys", write_station(tmp_path, {"home": {"A": "COM1"}}))
    assert 'keys = "station.keys.toml"' in done.stderr
    assert (tmp_path / "station.keys.toml").exists()
