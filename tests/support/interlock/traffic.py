"""Random trains and a reckless signaller on the panel: a second opinion on the proof with trains.

It knows only the plan and what the panel shows. Trains follow the points as they really lie.
"""

from dataclasses import dataclass
from random import Random

from railbench.interlock.table.plan import BACK
from tests.support.interlock.designs import Signaller

STOPPING_S = {"home": 30, "starter": 30, "shunt": 15, "calling-on": 15}


class AccidentError(Exception):
    pass


@dataclass
class Train:
    tracks: list  # its head is on the last
    side: str
    on_sight: bool = False
    unstoppable_until_s: float = -1
    seen_on_sight: bool = False


class Traffic:
    def __init__(self, design, seed):
        self.table, self.plan, self.signaller = design.table, design.table.plan, Signaller(design)
        self.random, self.trains, self.now_s, self.passed = Random(seed), [], 0, 0
        self.shown = self.signaller("wait 0")
        self.entrances = [
            signal
            for signal in self.plan.signals.values()
            if not self.plan.links_at(signal.berth, BACK[signal.side])
        ]

    def run(self, steps):
        """The number of signals that trains passed."""
        moves = [self.set, self.set, self.cancel, self.throw, self.wait, self.flicker, self.enter]
        for _ in range(steps):
            self.random.choice(moves + 6 * [self.move])()
        return self.passed

    def do(self, line, seconds=0):
        before = self.shown["points"]
        self.look()
        self.shown, self.now_s = self.signaller(line), self.now_s + seconds
        for name, site in self.plan.sites.items():
            if before[name] != self.shown["points"][name] and set(site) & self.occupied():
                raise AccidentError(f"point {name} moves under a train")

    def look(self):
        for train in self.trains:
            for link in self.plan.links_at(train.tracks[-1], train.side):
                for signal in filter(self.is_clear, self.plan.signals_on(link, train.side)):
                    stopping_s = signal.release_s or STOPPING_S[signal.kind]
                    train.unstoppable_until_s = self.now_s + stopping_s
                    train.seen_on_sight = signal.kind in ("shunt", "calling-on")

    def is_clear(self, signal):
        routes = [name for name, route in self.table.routes.items() if route.signal == signal.name]
        return any(self.shown["signals"][name] == "clear" for name in routes)

    def occupied(self):
        return {track for train in self.trains for track in train.tracks}

    def lies(self, name, lie):
        return self.shown["points"][name] == {"N": "normal", "R": "reverse"}[lie]

    def set(self):
        """Mostly for a train that is waiting."""
        heads = {(train.tracks[-1], train.side) for train in self.trains}
        wanted = [name for name, route in self.table.routes.items() if route.way.start in heads]
        name = self.random.choice(3 * wanted + self.random.sample(list(self.table.routes), 1))
        self.do(f"cancel {name}; set {name}")
        self.do("wait 4", 4)

    def cancel(self):
        is_set = [name for name, state in self.shown["routes"].items() if "set" in state]
        self.do(f"cancel {self.random.choice(is_set or list(self.table.routes))}")

    def throw(self):
        for name, point in self.table.points.items():
            if not point.by_hand and self.random.random() < 0.7:
                self.do(f"point {name} {self.random.choice('NR')}; point {name} C")

    def wait(self):
        seconds = self.random.choice((3, 3, 3, 6, 14, 100))
        self.do(f"wait {seconds}", seconds)

    def flicker(self):
        track = self.random.choice(self.table.tracks)
        wrong, right = ("clear", "occupy")[:: 1 if track in self.occupied() else -1]
        self.do(f"{wrong} {track}")
        self.do("wait 1.9", 1.9)
        self.do(f"{right} {track}")

    def enter(self):
        signal = self.random.choice(self.entrances)
        berth = signal.berth
        towards = [name for name, route in self.table.routes.items() if berth in route.way.tracks]
        free = all(self.shown["routes"][name] == "free" for name in towards)
        if free and berth not in self.occupied() and len(self.trains) < 3:
            self.trains.append(Train([berth], signal.side))
            self.detect(berth)

    def detect(self, track):
        if track in self.table.tracks:
            self.do(f"{'occupy' if track in self.occupied() else 'clear'} {track}")

    def move(self):
        for train in self.random.sample(self.trains, min(1, len(self.trains))):
            self.look()
            links = self.plan.links_at(train.tracks[-1], train.side)
            if not links or (len(train.tracks) > 1 and self.random.random() < 0.6):
                left = train.tracks.pop(0)
                self.trains = [each for each in self.trains if each.tracks]
                self.detect(left)
            else:
                self.advance(train, links)

    def advance(self, train, links):
        here = train.tracks[-1]
        facing = [
            link
            for link in links
            if all(self.lies(*lie) for lie in link.points if here in self.plan.sites[lie.name])
        ]
        if not facing:
            raise AccidentError(f"a train leaves the rails on {here}")
        link = max(facing, key=lambda each: all(self.lies(*lie) for lie in each.points))
        if self.plan.signals_on(link, train.side):
            if self.now_s >= train.unstoppable_until_s:
                return
            train.unstoppable_until_s, train.on_sight = -1, train.seen_on_sight
            self.passed += 1
        ahead = link.towards(train.side)
        if not all(self.lies(*lie) for lie in link.points):
            raise AccidentError(f"a train runs through a point on {ahead}")
        if ahead in self.occupied() and not train.on_sight:
            raise AccidentError(f"two trains meet on {ahead}")
        train.tracks.append(ahead)
        self.detect(ahead)
