import pytest

from railbench.errors import InputError
from railbench.interlock.checks.inspection import inspect
from railbench.interlock.circuits.netlist import Contact, contacts_in
from railbench.interlock.circuits.text import netlist_text, read_netlist
from railbench.interlock.design import Design
from railbench.interlock.proof.frames import Frame, Sat
from railbench.interlock.sim.network import Network
from tests.support.interlock.designs import JAPANESE, LARGE, SMALL, Signaller, changed, example

EVERY = pytest.mark.parametrize("path", [SMALL, LARGE, JAPANESE], ids=lambda path: path.stem)


def circuit_of(path, relay):
    return next(str(w) for w in example(path).unshared.wires if f"({relay})" in str(w))


@pytest.mark.requirement("I4")
def test_the_lever_relay_has_its_locks_then_its_button_stick_and_lever(tmp_path):
    path = changed(SMALL, tmp_path, ("2LA 5L", "2LA 5L BT"))
    assert circuit_of(path, "1RALR") == (
        "B24 1RBLR:down 2LALR:down 5LLR:down 5LASR:up (1RALR) { APB:in BTPR:up | 1RALR:up } 1:R C24"
    )
    wires = example(SMALL).netlist.wires
    assert [c for wire in wires for c in contacts_in(wire.items)].count(Contact("1", "R")) == 1


@pytest.mark.requirement("I5")
def test_the_direct_locks():
    assert "9FR:R" in circuit_of(JAPANESE, "8RLR")
    assert "54RKR:up" in circuit_of(JAPANESE, "15LLR")
    assert "3LWLR:down" in circuit_of(LARGE, "3RMLR")


@EVERY
@pytest.mark.requirement("I6")
def test_sharing_saves_contacts_and_feeds_every_coil_as_before_in_every_state(path):
    design = example(path)
    assert design.netlist.contact_count < 0.9 * design.unshared.contact_count
    plain, shared = Network(design.unshared), design.network
    with Sat() as sat:
        before = Frame(sat, plain)
        after = Frame(sat, shared, before.state)
        for first, second in zip(plain.armatures, shared.armatures, strict=True):
            was, now = before.literal(first.target), after.literal(second.target)
            assert sat.possible([was, -now]) is sat.possible([-was, now]) is False


@EVERY
@pytest.mark.requirement("I8")
def test_a_netlist_reads_back_as_it_was_written(path, tmp_path):
    netlist = example(path).netlist
    (tmp_path / "a.net").write_text(netlist_text(netlist), encoding="utf-8")
    assert read_netlist(tmp_path / "a.net") == netlist


@pytest.mark.requirement("I7")
def test_route_selection_conducts_along_the_track_and_back():
    signaller = Signaller(example(LARGE))
    assert signaller.clear("set 1RD; wait 6") == {"1RD"}
    (outward,), (back,) = (
        signaller.panel.obey("path D.DT.LPR"),
        signaller.panel.obey("path 1R.W1TBR"),
    )
    assert outward.startswith("B24 1R.W1TCR:up W.W1T.RPR:down 21NR:down 23NR:down")
    assert back == "B24 D.DT.LPR:up 23RR:up 21RR:up (1R.W1TBR) C24"


@pytest.mark.requirement("I7")
def test_route_selection_needs_a_layout_that_the_routes_fit(tmp_path):
    with pytest.raises(InputError, match="layout"):
        _ = Design.load(SMALL, circuits="route-selection").netlist
    lost = Design.load(changed(LARGE, tmp_path, ('"ST"\nend', '"XT"\nend'), ("34T ST", "34T XT")))
    astray = Design.load(changed(LARGE, tmp_path, ("22T AT (22)", "22T AT 22")))
    assert not inspect(lost).good
    assert "routes.1RA: no point decides whether 1RA runs" in inspect(astray).failing[0].text


@pytest.mark.requirement("I10")
@pytest.mark.parametrize(
    ("position", "closed", "relays"),
    [
        ("N", ["N", "CN"], ["N", "up", "down"]),
        ("C", ["CN", "CR"], ["N", "up", "down"]),
        ("R", ["CR", "R"], ["R", "down", "up"]),
    ],
)
def test_point_lever_contacts_and_indication(position, closed, relays):
    signaller = Signaller(example(SMALL))
    signaller(f"point 21 {position}; wait 3")
    contacts = ("N", "CN", "CR", "R")
    assert [at for at in contacts if signaller.simulator.closed(Contact("P21", at))] == closed
    assert [signaller.simulator.position(f"21{each}KR") for each in ("", "N", "R")] == relays
