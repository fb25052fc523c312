"""Refusals and alarms come in the caller's language."""

import re
import shutil

import pytest

from railbench.interlock.design import Design
from railbench.investigation.standards import standard_circuits
from railbench.logic.polling import Reading
from railbench.resources import INTERLOCK_EXAMPLES
from railbench.web.equipment import station as topics
from railbench.web.equipment.panel import PanelWatch
from railbench.web.guard import MAX_BODY_BYTES
from tests.support.formats.readers import SAMPLES, STATION

DRAFT = standard_circuits()["6"].model_dump()
UPLOAD = "/api/cases/1/inspections?name=1"
PANEL = "/api/station/panel"
# What a user types as it stands: commands, options, headers and the names of fields.
LITERAL = re.compile(r"`[^`]*`|--[a-z-]+|body[.\w]*|Shift_JIS|\.xlsx|point")


@pytest.fixture(autouse=True)
def a_case_and_a_panel(console, client, monkeypatch):
    monkeypatch.setattr("railbench.web.orders.ORDER_PATIENCE_S", 3600)
    client.post("/api/cases", json=DRAFT)
    console.work_panel = PanelWatch(
        console.hub, Design.load(INTERLOCK_EXAMPLES / "small.toml")
    ).obey


REFUSED = [
    ("/api/token", {"headers": {"authorization": ""}}),
    ("/api/token", {"headers": {"host": "other.example"}}),
    ("/api/token", {"content": bytes(MAX_BODY_BYTES + 1)}),
    (PANEL, {"json": {"verb": "set", "name": "9R"}}),
    (PANEL, {"json": {"verb": "set", "name": "1RA 1RB"}}),
    (PANEL, {"json": {"verb": "point", "name": "21", "position": "X"}}),
    (PANEL, {"json": {"verb": "press", "name": "Q"}}),
    (PANEL, {"json": {"verb": "set", "name": "3R"}, "headers": {"order-time": "0"}}),
    ("/api/station/retry", {"json": {"terminal": "3R"}}),
    ("/api/station/acknowledge", {"json": {"alarms": [1]}}),
    ("/api/faults/atc", {"json": {"id": "all", "on": False}}),
    ("/api/cases", {"json": DRAFT | {"circuit": "7" * 81}}),
    ("/api/cases", {"json": DRAFT | {"devices": DRAFT["devices"][:1]}}),
    ("/api/cases", {"json": DRAFT | {"devices": DRAFT["devices"] * 5}}),
    ("/api/cases", {"json": DRAFT | {"devices": [{"kind": "fuse", "length_m": -1}] * 2}}),
    ("/api/cases/9/entries", {"json": {"subject": "hold"}}),
    ("/api/cases/1/entries", {"json": {"subject": "note"}}),
    (UPLOAD, {"content": b""}),
    (UPLOAD, {"content": b"PK\x03\x04"}),
    (UPLOAD, {"content": bytes(range(256))}),
    (UPLOAD, {"content": "測定点,電圧\n99,1\n".encode()}),
    (UPLOAD, {"content": "測定点,電圧\n3,5000\n".encode()}),
    (UPLOAD, {"content": "測定点,電圧\n3,1,2\n".encode()}),
    (UPLOAD, {"content": '測定点,電圧\n3,"1\n4,2\n'.encode()}),
    (UPLOAD, {"content": "軌道回路,測定点,電圧\n9T,3,1\n".encode()}),
]


def test_a_refusal_is_in_japanese_if_that_is_asked_for_and_else_in_english(client):
    for path, request in REFUSED:
        headers = request.get("headers", {})
        english, japanese = (
            client.post(path, **request | {"headers": headers | {"accept-language": language}})
            for language in ("", "ja")
        )
        assert 400 <= english.status_code == japanese.status_code < 500
        assert not re.search("[\u3041-\u3093]", english.json()["detail"])
        told = japanese.json()["detail"]
        assert re.search("[\u3041-\u3093]", told), told
        assert not re.search("[a-z]{3}", LITERAL.sub("", told)), told


def test_an_alarm_that_the_release_stored_is_shown_in_both_languages(
    console, tmp_path, monkeypatch
):
    monkeypatch.setattr(topics, "FRESH_S", 3600)
    database = shutil.copyfile(SAMPLES / "monitor.db", tmp_path / "monitor.db")
    topics.StationWatch(console, STATION, database, lambda *_: Reading(None), ()).publish()
    [alarm] = console.hub.fresh("station")["alarms"]
    assert alarm["text"] == "lamp G is broken"
    assert alarm["text_in"] == {"en": "lamp G is broken", "ja": "G 灯が断芯しています"}
