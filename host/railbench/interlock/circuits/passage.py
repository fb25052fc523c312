"""The relays that see a train pass a signal, for the approach lock, the stick and the restoring."""

from railbench.interlock import names
from railbench.interlock.circuits.draft import DraftNetlist
from railbench.interlock.circuits.netlist import Contact, Gate, down, either, up
from railbench.interlock.table.model import Route


def entered(route: Route) -> list[Gate]:
    """Contacts that are closed while a train is on both entry tracks, having entered in order.

    No flicker of one track closes them, however slow the entry relay is to drop.
    """
    return [down(names.track_relay(route.entry[0])), *_has_come_on(route)]


def _has_come_on(route: Route) -> list[Gate]:
    """Contacts that show a train on the last entry track. A lost link does not close them."""
    in_order = [up(names.entry_relay(route.name))] * (len(route.entry) == 2)
    return [*in_order, down(names.track_relay(route.entry[-1])), up(names.TRACKS_REPORTED)]


def draw_passage(draft: DraftNetlist, route: Route) -> None:
    draft.sheet = "Train passage"
    restores = route.restores and bool(route.entry)
    if len(route.entry) == 2 and (route.release_s or restores):
        first, second = map(names.track_relay, route.entry)
        relay = names.entry_relay(route.name)
        draft.relay(relay, [down(first), *either([up(second)], [up(relay)])])
    if route.stick or restores:
        relay, signal = names.cleared_relay(route.name), names.signal_relay(route.name)
        draft.relay(relay, [up(names.lever_relay(route.name)), *either([up(signal)], [up(relay)])])


def draw_restoring(draft: DraftNetlist) -> None:
    """Draw the restoring relays. Each stays up until its lever is back, so nothing sets again."""
    draft.sheet = "Route restoring"
    for relay, routes in draft.restoring.items():
        lever, side, _ = routes[0].request
        # A train that was there before the signal cleared is not this route's.
        passed = [[up(names.cleared_relay(each.name)), *_has_come_on(each)] for each in routes]
        draft.relay(relay, [Contact(lever, side), *either([up(relay)], *passed)])
