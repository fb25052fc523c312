"""Keys and passwords stay out of tracebacks, firmware, logs and the temporary folder."""

import os
import shutil
import signal
import subprocess
import sys

import pytest

from railbench.errors import InputError
from railbench.monitor.settings import load_settings
from railbench.provision.recipe import Recipe
from railbench.provision.sources import folder_files
from railbench.station import load_keys, load_station
from tests.support.formats.readers import SAMPLES
from tests.support.stations import RAILBENCH, in_process, write_station

pytestmark = pytest.mark.requirement("M7")

KEY, PASSWORD = "0a" * 32, "WIFIPASS123456"
KEYS = f'[terminals]\nhome = "{KEY}"\n[wifi.A]\nssid = "lab"\npassword = "{PASSWORD}"\n'


def keyed_station(folder, keys=KEYS):
    (folder / "keys.toml").write_text(keys)
    home = {"A": "udp://10.0.2.7:47100", "board": "pico-w"}
    return write_station(folder, {"home": home}, keys="keys.toml")


def test_no_secret_has_a_printable_form(tmp_path):
    station = keyed_station(tmp_path)
    keys, recipe = load_keys(load_station(station)), Recipe("terminal", station=station)
    record = recipe.program(recipe.named_board).files()["secrets.rec"]
    settings = load_settings(SAMPLES / "station.toml", SAMPLES / "monitor.toml")
    passwords = [
        peer.auth_password for peer in (*settings.receivers.values(), *settings.switches.values())
    ]
    assert (keys.key_of("home").hex(), b"not a secret" in passwords) == (KEY, True)
    for each in (keys.key_of("home"), keys.wifi["A"].password, record, *filter(None, passwords)):
        assert f"{each} {each!r} {[each]}" == "<secret> <secret> [<secret>]"


@pytest.mark.parametrize(
    ("old", "new"), [("ssid", "sid"), ('"lab"', '"lab'), (f'home = "{KEY}"', f'{KEY} = "home"')]
)
def test_a_slip_in_a_keys_file_shows_none_of_it_to_pytest(old, new, tmp_path):
    station = keyed_station(tmp_path, KEYS.replace(old, new))
    with pytest.raises(InputError) as caught:
        load_keys(load_station(station))
    caught.traceback = caught.traceback[1:]  # less this test's own arguments
    shown = str(caught.getrepr(showlocals=True, funcargs=True, truncate_locals=False))
    assert "keys.toml" in shown
    assert (KEY[:16] in shown, PASSWORD in shown) == (False, False)


@pytest.mark.parametrize("name", ["keys.toml", "monitor.toml"])
def test_a_firmware_folder_with_secrets_is_refused(name, tmp_path):
    (tmp_path / "main.py").touch()
    (tmp_path / "config.toml").write_text(f'wifi_password = "mine"\napi_key = "{KEY}"')
    assert folder_files(tmp_path).keys() == {"main.py", "config.toml"}
    shutil.copy(SAMPLES / name, tmp_path / "old.bak")
    with pytest.raises(InputError, match=r"old\.bak: holds keys or passwords"):
        folder_files(tmp_path)


@pytest.mark.parametrize(
    "text",
    [
        f'[terminals]\nhome = "{KEY} "',
        f"[terminals]\nhome = {KEY}",
        f'[terminals]\nhome = "{KEY[1:]}"',
        '[wifi."A"]\nssid = "yard"\npassword = "mine"',
        'wifi.B = { ssid = "yard", password = "mine" }',
        "UF2\nWQ]",
        "..littlefs..secrets.rec..",
    ],
)
def test_so_is_one_with_a_mistyped_keys_file_or_an_image(text, tmp_path):
    (tmp_path / "main.py").touch()
    (tmp_path / "left").write_bytes(text.encode())
    with pytest.raises(InputError, match=r"left: .* keys"):
        folder_files(tmp_path)


def test_a_networked_measurer_needs_a_key_too(tmp_path):
    text = 'format = 1\n[measurers.P1]\nid = 201\nboard = "w5500-evb-pico"\nlink = "udp://10.0.2.8:1"\n'
    (kit := tmp_path / "kit.toml").write_text(text)
    board = Recipe("measurer", station=kit).named_board
    with pytest.raises(InputError, match="P1 would get no key"):
        Recipe("measurer", station=kit).program(board)
    kit.write_text("keyless = true\n" + text)
    assert "constants.rec" in Recipe("measurer", station=kit).program(board).sources


def test_the_station_of_an_interlocking_is_keyed_and_keeps_its_keys(tmp_path):
    def keys():
        in_process("interlock", "station", SAMPLES / "table.toml", "--out", tmp_path / "s.toml")
        station = load_station(tmp_path / "s.toml")
        return [load_keys(station).key_of(name) for name in station.terminals]

    assert all(first := keys())
    assert keys() == first


def test_a_token_that_was_chosen_is_not_printed(tmp_path):
    command = [*RAILBENCH, "serve", "--port", "0", "--db", tmp_path / "cases.db"]
    environment = os.environ | {"RAILBENCH_TOKEN": KEY}
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as server:
        welcome = server.stdout.readline() + server.stdout.readline()
        server.terminate()
    assert ("RAILBENCH_TOKEN" in welcome, KEY in welcome) == (True, False)


@pytest.mark.skipif(os.name == "nt", reason="the bench needs POSIX")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_signal_leaves_no_flash_behind(name, tmp_path):
    script = f"""if True:
        import signal, time
        from railbench_hil import Bench
        signal.signal(signal.{name}, signal.SIG_DFL)  # Under nohup it starts out ignored.
        bench = Bench()
        bench.terminal("point")
        print(flush=True)
        for _ in range(600):
            time.sleep(0.1)
    """
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    command = [sys.executable, "-c", script]
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE) as bench:
        bench.stdout.readline()
        assert list(tmp_path.iterdir())
        bench.send_signal(signal.Signals[name])
        assert bench.wait() == -signal.Signals[name]
    assert not list(tmp_path.iterdir())
