"""Facts about the circuits, and those that stand for the terms of a table."""

from collections.abc import Iterator
from itertools import product
from typing import Literal, NamedTuple

from railbench.interlock import names
from railbench.interlock.circuits.netlist import Contact, down, up
from railbench.interlock.table.model import OTHER, Clause, Table, Term


class Fact(NamedTuple):
    """A statement about the circuits: a contact is closed or open; its relay is about to move; its
    motor is driven that way; nothing is about to move; or the supply is short-circuited."""

    kind: Literal["closed", "open", "moving", "driven", "rest", "short"]
    contact: Contact = Contact("", "")


AT_REST = Fact("rest")


def closed(*contacts: Contact) -> tuple[Fact, ...]:
    return tuple(Fact("closed", contact) for contact in contacts)


def picks(relay: str) -> tuple[Fact, ...]:
    return Fact("closed", down(relay)), Fact("moving", up(relay))


def violations(table: Table, clause: Clause, in_field: bool) -> Iterator[tuple[str, list[Fact]]]:
    """Each way for a clause to fail, in words and facts: in the field, or as the relays show."""
    for when, failing in product(clause.when or ((),), product(*clause.options)):
        facts = [_fails(term, in_field) for term in failing] + [_counts(table, t) for t in when]
        words = " and ".join(map(_failure_words, failing))
        yield words + f", with {' and '.join(map(str, when))}" * bool(when), facts


def _fails(term: Term, in_field: bool) -> Fact:
    kind, name, state = term
    if kind == "track":
        relay = names.track_relay if in_field or state == "R" else names.track_repeater
        return Fact("open", (up if state == "N" else down)(relay(name)))
    if kind == "point" and in_field:
        return Fact("open", Contact(names.point_machine(name), state))
    if kind == "point":
        return Fact("open", up(names.point_indication(name, state)))
    if kind == "route":
        return Fact("open", (up if state == "R" else down)(names.lever_relay(name)))
    return Fact("open", Contact(names.mode_relay(name) if kind == "mode" else name, state))


def _counts(table: Table, term: Term) -> Fact:
    """The fact that a condition after 但 applies: its opposite is not shown, by a route's lock."""
    kind, name, state = term
    if kind == "route":
        return Fact("closed", (down if state == "R" else up)(names.lock_relay(table.routes[name])))
    opposite = table.modes[name].other(state) if kind == "mode" else OTHER[state]
    return _fails(term._replace(state=opposite), in_field=False)


def _failure_words(term: Term) -> str:
    kind, name, state = term
    if kind == "point":
        return f"point {name} is not detected"
    if kind == "track":
        return f"{name} is {'occupied' if state == 'N' else 'clear'}"
    if kind == "route":
        return f"{name} is {'set' if state == 'N' else 'not set'}"
    return f"{name} is not at {state}"
