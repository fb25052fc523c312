"""Recordings in every format, read and played through the firmware."""

import json
import struct
import wave as stdlib_wave

import numpy as np
import pytest
from scipy.io import wavfile

from railbench.errors import InputError
from railbench.recordings import read_recording
from railbench_hil.benchmarks import measurer as benchmarks
from railbench_hil.measurer import Bursts
from railbench_hil.scenarios.measurer.playback import play
from railbench_protocol.measurer import Flaw
from tests.support.paths import SHARED
from tests.support.stations import in_process

pytestmark = pytest.mark.requirement("K14")

OUTSIDE = SHARED / "outside"


def wave(t_s, rms=7, hz=50, phase=0):
    return 2**0.5 * rms * np.sin(2 * np.pi * hz * t_s + phase)


def write_csv(folder, t_s, values):
    path = folder / "r.csv"
    np.savetxt(path, np.c_[t_s, values], "%.6f", ",", header="t_s,v (kV)", comments="")
    return path


def write_comtrade(folder, rates=((1000, 400),), form="BINARY", padding=b""):
    steps_s = np.repeat([1 / rate for rate, _ in rates], np.diff([0, *(end for _, end in rates)]))
    t_s = np.cumsum(steps_s) - steps_s[0]
    lines = ["S,1,1999", "2,1A,1D", "1,VA,A,,V,0.001,0,0,-32767,32767,1,1,P", "1,TRIP,,,0", "50"]
    lines += [str(len(rates)), *(f"{rate},{end}" for rate, end in rates)]
    lines += [*2 * ["01/01/2020,00:00:00.000000"], form, "1", ""]
    (folder / "r.cfg").write_bytes("\r\n".join(lines).encode() + padding)
    rows = [(n, round(1e6 * t), round(1000 * wave(t)), 0) for n, t in enumerate(t_s, 1)]
    pack = struct.Struct("<IIhH").pack if form == "BINARY" else lambda *r: b"%d,%d,%d,%d\n" % r
    (folder / "r.dat").write_bytes(b"".join(pack(*row) for row in rows))
    return folder / "r.cfg"


def write_wav(folder, counts, sample_bytes, rate_hz=8000):
    path = folder / "r.wav"
    with stdlib_wave.open(str(path), "wb") as file:
        file.setparams((1, sample_bytes, rate_hz, 0, "NONE", ""))
        file.writeframes(
            b"".join(round(each).to_bytes(sample_bytes, "little", signed=True) for each in counts)
        )
    return path


def assert_reads(path, rms, count, hz=50, **options):
    readings = play(read_recording(path), hz, **options)
    assert [(each.rms, each.flaws) for each in readings] == [(pytest.approx(rms, 0.005), 0)] * count


def test_the_public_recordings_read_as_a_plain_dft_does(monkeypatch):
    if not OUTSIDE.exists():
        pytest.skip(f"the public recordings are not at {OUTSIDE}")
    monkeypatch.setenv(benchmarks.RECORDINGS_VARIABLE, str(OUTSIDE))
    assert [figure.met for figure in benchmarks.recordings()] == [True] * 6


@pytest.mark.parametrize(("rate_hz", "phase"), [(200, 0), (400, 1), (5760, 2), (44100, 4)])
def test_neither_sample_rate_nor_phase_nor_bias_matters(tmp_path, rate_hz, phase):
    t_s = np.arange(round(0.6 * rate_hz)) / rate_hz
    assert_reads(write_csv(tmp_path, t_s, 900 + wave(t_s, 7, 60, phase)), 7, 3, hz=60)


def test_bias_alone_reads_zero(tmp_path):
    assert_reads(write_csv(tmp_path, np.arange(400) / 1000, np.full(400, 3000)), 0, 2)


def test_bursts(tmp_path):
    t_s = np.arange(4000) / 2000
    readings = play(read_recording(write_csv(tmp_path, t_s, Bursts(3, 50)(t_s))), 50, smet=True)
    assert [(each.rms, each.flaws) for each in readings] == [(pytest.approx(3, 0.05), 0)] * 10


def test_the_command_keeps_the_recordings_clock_and_unit_and_plots(tmp_path):
    t_s = 10 + np.arange(2000) / 1000
    path = write_csv(tmp_path, t_s, wave(t_s) * np.where(t_s < 10.5, 1, 0.05))
    printed = in_process("measure", path, "--seconds", 1.6, "--plot", tmp_path / "p.svg", "--json")
    readings = json.loads(printed)["readings"]
    assert [each["t_ms"] for each in readings] == list(range(10200, 11601, 200))
    assert readings[1] == {"t_ms": 10400, "rms": pytest.approx(7, 0.01), "flags": []}
    assert "unsteady" in readings[2]["flags"]
    assert all(each["rms"] == pytest.approx(0.35, 0.02) for each in readings[3:])
    assert (tmp_path / "p.svg").stat().st_size > 1000


@pytest.mark.parametrize("form", ["BINARY", "ASCII"])
def test_several_rates_and_padding_after_the_cfg(tmp_path, form):
    path = write_comtrade(tmp_path, ((4000, 1200), (600, 1500)), form, padding=b"\x1a" * 40)
    assert_reads(path, 7, 4)


def test_a_rate_too_slow_to_bridge_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"r\.dat: sample 1201.*rate changes"):
        read_recording(write_comtrade(tmp_path, ((4000, 1200), (50, 1300))))


@pytest.mark.parametrize(
    ("form", "change", "words"),
    [
        ("BINARY", lambda data: data[:-12], "has 4788 bytes of data, but 4800 are expected"),
        ("BINARY", lambda data: data + b"\x1a" * 7, "has 4807 bytes of data, but 4800"),
        ("BINARY", lambda data: data[:20] + b"\0\x80" + data[22:], "sample 2, channel VA.*missing"),
        ("ASCII", lambda data: data.partition(b"\n")[2], "has 399 rows, but 400 are expected"),
        ("ASCII", lambda data: data.replace(b"\n3,", b"\nx,"), "line 3: this should be 4 numbers"),
    ],
)
def test_a_bad_data_file_is_named(tmp_path, form, change, words):
    path, data = write_comtrade(tmp_path, form=form), tmp_path / "r.dat"
    data.write_bytes(change(data.read_bytes()))
    with pytest.raises(InputError, match=r"r\.dat: " + words):
        read_recording(path)


@pytest.mark.parametrize(("form", "record"), [("BINARY", bytes(12)), ("ASCII", b"401,0,0,0\n")])
def test_one_record_more_than_stated_is_noted_and_two_are_refused(tmp_path, capsys, form, record):
    path, data = write_comtrade(tmp_path, form=form), tmp_path / "r.dat"
    stated = list(read_recording(path).values)
    data.write_bytes(data.read_bytes() + record)
    assert list(read_recording(path).values) == stated
    assert "r.dat: has one record more than the 400" in capsys.readouterr().err
    data.write_bytes(data.read_bytes() + record)
    with pytest.raises(InputError, match="are expected"):
        read_recording(path)


@pytest.mark.parametrize(
    ("ratio", "side"), [(b"6600,110,S", "secondary"), (b"6600,110,p", "primary"), (b"1,1,P", None)]
)
def test_the_side_of_a_transformer_is_named(tmp_path, ratio, side):
    path = write_comtrade(tmp_path)
    path.write_bytes(path.read_bytes().replace(b"1,1,P", ratio))
    printed = json.loads(in_process("measure", path, "--json"))
    assert (printed["unit"], printed["side"]) == ("V", side)
    assert printed["readings"][0]["rms"] == pytest.approx(7, 0.005)


def test_a_cfg_in_shift_jis_keeps_its_names(tmp_path):
    path = write_comtrade(tmp_path, padding=bytes(9))
    path.write_bytes(path.read_bytes().replace(b"VA", "電圧".encode("cp932")))
    assert read_recording(path).channel == "電圧"


@pytest.mark.parametrize("sizes_at", [[4], [4, 40]])
def test_a_wav_whose_sizes_were_left_at_zero_is_read_whole(tmp_path, sizes_at):
    path = write_wav(tmp_path, range(500), 2)
    data = bytearray(path.read_bytes())
    for at in sizes_at:
        data[at : at + 4] = bytes(4)
    path.write_bytes(data)
    assert list(read_recording(path).values) == list(range(500))


def test_a_wav_with_a_riff_size_of_zero_is_still_known_to_be_cut(tmp_path):
    path = write_wav(tmp_path, range(500), 2)
    path.write_bytes(b"RIFF" + bytes(4) + path.read_bytes()[8:-100])
    with pytest.raises(InputError, match="has 944 bytes, but its header expects 1,044"):
        read_recording(path)


def test_a_bad_cfg_is_named_with_its_line(tmp_path):
    path = write_comtrade(tmp_path)
    path.write_bytes(path.read_bytes().replace(b"0.001", b"one"))
    with pytest.raises(InputError, match=r"r\.cfg: line 3"):
        read_recording(path)


@pytest.mark.parametrize("form", ["BINARY", "ASCII"])
def test_a_cff_reads_as_its_cfg_and_dat_do(tmp_path, form):
    pair, single = write_comtrade(tmp_path, form=form), tmp_path / "r.cff"
    data = pair.with_suffix(".dat").read_bytes()
    kind = f"DAT BINARY: {len(data)}" if form == "BINARY" else "DAT ASCII"
    sections = {"CFG": pair.read_bytes(), "INF": b"", "HDR": b"A note\r\n", kind: data}
    single.write_bytes(
        b"".join(f"--- file type: {name} ---\r\n".encode() + sections[name] for name in sections)
    )
    assert list(read_recording(single).values) == list(read_recording(pair).values)
    assert_reads(single, 7, 2)
    single.write_bytes(single.read_bytes()[:-48])
    with pytest.raises(InputError, match=r"r\.cff: has .* expected"):
        read_recording(single)


@pytest.mark.parametrize("sample_bytes", [2, 3, 4])
def test_a_wav_reads_to_its_full_scale_and_is_flagged_beyond(tmp_path, sample_bytes):
    top, t_s = 2 ** (8 * sample_bytes - 1) - 1, np.arange(4800) / 8000
    counts = np.clip(wave(t_s, top / 2**0.5) * np.where(t_s < 0.4, 1, 1.1), -top - 1, top)
    *whole, clipped = play(read_recording(write_wav(tmp_path, counts, sample_bytes)), 50)
    assert [each[1:] for each in whole] == [(pytest.approx(top / 2**0.5, 0.005), 0)] * 2
    assert Flaw.CLIPPED in clipped.flaws


def test_a_comtrade_channel_at_its_stated_limit_is_flagged(tmp_path):
    path = write_comtrade(tmp_path, form="ASCII")
    path.write_bytes(path.read_bytes().replace(b"-32767,32767", b"-8000,8000"))
    rows = np.loadtxt(path.with_suffix(".dat"), int, delimiter=",")
    rows[:, 2] = rows[:, 2].clip(-8000, 8000)
    np.savetxt(path.with_suffix(".dat"), rows, "%d", ",")
    assert [each.flaws for each in play(read_recording(path), 50)] == [Flaw.CLIPPED] * 2


@pytest.mark.parametrize("rate_hz", [2000, 50_000])
@pytest.mark.parametrize("volts_a_code", [1e-6, 0.08])
def test_a_flat_top_is_flagged_in_a_file_that_states_no_limit(tmp_path, rate_hz, volts_a_code):
    t_s = np.arange(0.6 * rate_hz) / rate_hz
    volts = np.clip(wave(t_s, phase=0.3) * np.where(t_s < 0.4, 0.9, 1.25), -20, 9.9)
    recording = read_recording(write_csv(tmp_path, t_s, np.round(volts / volts_a_code)))
    assert [recording.clipped_between(at, at + 0.2) for at in (0, 0.2, 0.4)] == [False, False, True]


@pytest.mark.parametrize("codes", [0, 1, 3, 8.4, 20.49, 127, 30_000])
def test_a_peak_that_is_only_rounded_is_not_flagged(tmp_path, codes):
    t_s = np.arange(4000) / 20_000
    recording = read_recording(write_csv(tmp_path, t_s, np.round(wave(t_s, codes / 2**0.5)) + 5))
    assert not recording.clipped_between(0, 0.2)


def test_a_wav_is_in_counts_and_its_channel_must_be_chosen(tmp_path):
    path, samples = tmp_path / "r.wav", np.int16(wave(np.arange(800) / 2000, 1000))
    wavfile.write(path, 2000, np.c_[0 * samples, samples])
    assert list(read_recording(path, "2").values) == list(samples)
    with pytest.raises(InputError, match="--channel with one of: 1, 2"):
        read_recording(path)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match="its header expects 3,244"):
        read_recording(path, "2")


@pytest.mark.parametrize(
    ("t_ms", "words"),
    [
        ([*range(100), *range(150, 400)], "line 102.*too long to bridge"),
        ([*range(100), *range(90, 400)], "line 102.*does not increase"),
        (range(100), "lasts 100 ms"),
        (range(0, 4000, 10), "cannot hold 50 Hz"),
    ],
)
def test_a_bad_time_axis_is_named(tmp_path, t_ms, words):
    t_s = np.array(t_ms) / 1000
    with pytest.raises(InputError, match=words):
        play(read_recording(write_csv(tmp_path, t_s, wave(t_s))), 50)
