"""What the demo's three benches publish."""

import pytest

from railbench.errors import RailbenchError
from railbench_hil.scenarios.console import run_station, run_track, run_train
from railbench_hil.scenarios.interlock import trains
from tests.support.console.stepped import stepping


@pytest.fixture
def start(console):
    with stepping(console) as start:
        yield start


def test_the_station_shows_what_its_firmware_finds(start, tmp_path, monkeypatch):
    demo, trodden = start("station", run_station, tmp_path), {}

    def train_has_left():
        tracks = [name for name, state in demo["panel"]["tracks"].items() if state == "occupied"]
        trodden.update(dict.fromkeys(tracks))
        return trodden and not tracks

    def terminal(name):
        return next(each for each in demo["station"]["terminals"] if each["name"] == name)

    def standing():
        alarms = demo["station"]["alarms"]
        return {(it["kind"], it["source"]) for it in alarms if not it["cleared"]}

    def proceeding():
        return [name for name, shows in demo["panel"]["signals"].items() if shows != "stop"]

    demo.until(lambda: proceeding() == ["1R", "3R"] and terminal("3R")["lit"] == ["G"])
    assert standing() == set()

    monkeypatch.setattr(trains, "_TRAIN_MOVE_MS", 400)
    demo.fault("station/train")
    demo.until(train_has_left)
    assert list(trodden) == ["WT", "21T", "AT", "22T", "ET"]
    demo.until(lambda: proceeding() == ["1R", "3R"])

    demo.fault("3R/lamp_broken/G")
    demo.fault("station/lan_cut/B")
    demo.until(lambda: standing() == {("lamp_broken", "3R"), ("lan_failed", "LAN B")})
    assert (terminal("3R")["lit"], terminal("3R")["broken_lamps"]) == (["R"], ["G"])
    assert terminal("1R")["sides"]["B"]["mode"] == "silent"
    assert demo["station"]["lans"]["B"] == {"boards": 10, "answering": 0}
    # The route is still set, but the diagram shows the lamps.
    assert (demo["panel"]["set"], proceeding()) == (["1RA", "3R"], ["1R"])

    demo.fault("station/lan_cut/A")
    demo.until(lambda: set(demo["panel"]["signals"].values()) == {"unknown"}, within_s=2)
    demo.until(lambda: ("lan_failed", "LAN A") in standing())
    assert set(demo["panel"]["tracks"].values()) == {"occupied"}
    assert all(each["failed"] and not each["lit"] for each in demo["station"]["terminals"])
    assert not any(each["changing"] for each in demo["station"]["terminals"])
    with pytest.raises(RailbenchError, match="no signal shows proceed"):
        demo.fault("station/train")

    demo.fault("all", on=False)
    demo.until(lambda: not standing() and "unknown" not in demo["panel"]["signals"].values())
    assert not any(switch["on"] for switch in demo["station-faults"])


@pytest.mark.requirement("V10")
def test_the_track_page_names_a_fault_and_never_passes_silence_for_health(start, tmp_path):
    demo = start("track", run_track, tmp_path)

    def says():
        present = demo["track"]["present"]
        return present and (present["section"], present["mode"])

    demo.until(lambda: says() == ("none", "none") and len(demo.console.measurers.get().values) == 8)
    assert demo.console.measurers.get().values["Vr"] == pytest.approx(1.5, rel=0.05)

    demo.fault("send_cable/short")
    demo.fault("rail/open")
    assert [switch["id"] for switch in demo["track-faults"] if switch["on"]] == ["rail/open"]
    demo.until(lambda: says() == ("rail", "open"))
    because = demo["track"]["present"]["because"]
    assert because["en"].startswith("A broken rail")
    assert because["ja"].startswith("レール破断です")

    demo.fault("rail/open", on=False)
    demo.until(lambda: says() == ("none", "none"))
    assert demo["track"]["failure"]["section"] == "rail"

    demo.fault("measurers/link_cut")
    demo.until(lambda: says() is None, within_s=5)
    assert list(demo["track"]["points"].values()) == [{"link": "silent"}] * 4


def test_the_train_is_braked_to_a_stop_with_a_channel_out_and_then_starts_again(start):
    demo, brakes = start("atc", run_train), set()

    def stands():
        brakes.add(demo["atc"]["brake"])
        return demo["atc"]["speed_kmh"] == pytest.approx(0, abs=0.1)

    demo.until(lambda: demo["atc"]["brake"] == "none")
    demo.fault("2/dead")
    demo.until(lambda: demo["atc"]["cut_out"] == [2] and demo["atc"]["brake"] == "none")
    assert demo["atc"]["channels"]["2"] is None
    demo.until(stands, within_s=300)
    assert brakes == {"none", "service"}
    _, distance_m, *_ = demo["curve"][-1]
    assert 7500 < distance_m < 7700  # past the P point, and short of the line's end
    assert {210, 160, 110, 30} == {row[3] for row in demo["curve"]}

    demo.fault("2/dead", on=False)
    demo.until(lambda: len(demo["curve"]) < 5 and demo["atc"]["brake"] == "none", within_s=3)
    assert demo["atc"]["cut_out"] == []
