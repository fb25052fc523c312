"""Runs the Track page's watch over real links, in real time."""

from collections.abc import Mapping
from pathlib import Path

from railbench.links import Links
from railbench.track.analyser import Analyser, Heading, Identity, Session
from railbench.track.analyser.live import LiveAnalyser
from railbench.web.console import Console
from railbench.web.equipment.thread import EquipmentThread, Steps
from railbench.web.equipment.track import TrackWatch


def running(
    console: Console,
    path: Path,
    heading: Heading,
    urls: Mapping[str, str],
    identities: Mapping[str, Identity],
) -> EquipmentThread:
    def gather(_: EquipmentThread) -> Steps:
        with Links(urls.values(), reopen=True) as links, Session(path, heading) as session:
            analyser = Analyser(session, identities)
            yield from TrackWatch(console, analyser, LiveAnalyser(analyser, links, urls)).steps()

    return EquipmentThread("analyser", gather)
