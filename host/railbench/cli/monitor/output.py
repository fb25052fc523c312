"""Alarms and events, for people and as JSON."""

import json
import sys
from datetime import datetime
from pathlib import Path

from railbench.display.tables import plain_console, plain_table
from railbench.monitor.store.lock import is_monitored
from railbench.monitor.store.records import Record

_STYLES = {"critical": "bold red", "major": "red", "warning": "yellow"}


def show_alarms(alarms: list[Record], as_json: bool) -> None:
    if as_json or not alarms:
        print(json.dumps(alarms) if as_json else "No alarms.")
        return
    table = plain_table("alarm", "severity", "raised", "cleared", "seen by", "source", "what")
    for alarm in alarms:
        table.add_row(
            str(alarm["id"]),
            alarm["severity"],
            local_time(alarm["raised"]),
            local_time(alarm["cleared"]) if alarm["cleared"] else "stands",
            alarm["acknowledged_by"],
            alarm["source"],
            alarm["text"],
            style=None if alarm["cleared"] else _STYLES[alarm["severity"]],
        )
    plain_console().print(table)


def show_events(events: list[Record], as_json: bool) -> None:
    if as_json:
        print(json.dumps(events))
    else:
        print("\n".join(map(event_line, events)) or "No events in that time.")


def event_line(event: Record) -> str:
    subject = f"{event['source']}: "
    if event["alarm"]:
        what = f"{event['kind']} {event['part']}".strip()
        subject += f"alarm {event['alarm']} {event['change']} ({what}): "
    return f"{local_time(event['at'])}  {subject}{event['text']}"


def warn_if_unmonitored(database: Path) -> None:
    if not is_monitored(database):
        print(f"No monitor is running on {database}, so this may be out of date.", file=sys.stderr)


def local_time(iso_time: str) -> str:
    return f"{datetime.fromisoformat(iso_time).astimezone():%Y-%m-%d %H:%M:%S}"
