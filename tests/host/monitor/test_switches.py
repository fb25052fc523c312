"""Switches: the real snmpd, and the rules by themselves."""

import pytest

from railbench.monitor.alarms import AlarmBook
from railbench.monitor.memory import Memory
from railbench.monitor.rules.switch import Port, Survey, SwitchRules
from railbench.monitor.settings import Switch
from railbench.monitor.store.database import opened
from railbench.monitor.store.records import relearn
from tests.support.peers.net_snmp import VERSION_2, VERSION_3

pytestmark = [pytest.mark.realtime, pytest.mark.requirement("M10")]


def watch(room, agent, **settings):
    room.start(switches={"sw": {"address": agent.address, "poll_ms": 200} | settings})


def await_standing(room, *alarms):
    room.run_until(lambda: room.run(0) == set(alarms))


@pytest.mark.parametrize("access", [VERSION_2, VERSION_3])
def test_snmpds_own_interface_table(room, agent, access):
    agent.start(modules="interface,ifTable,ifXTable")
    watch(room, agent, ports=["LO", 1, "uplink"], timeout_ms=10_000, **access)
    await_standing(room, "sw port_down uplink")
    assert [alarm["text"] for alarm in room.alarms()] == ["the switch has no port uplink"]


@pytest.mark.parametrize(
    "access", [{"community": "other"}, VERSION_3 | {"auth_password": "a wrong secret"}]
)
def test_a_wrong_secret_is_named_as_a_cause_but_not_shown(room, agent, access):
    agent.start(modules="interface,ifTable")
    watch(room, agent, timeout_ms=100, **access)
    await_standing(room, "sw switch_unreachable")
    text = room.alarms()[0]["text"]
    assert ("community" if "community" in access else "passwords") in text
    assert "other" not in text
    assert "secret" not in text


def test_ports_errors_and_reachability(room, agent):
    agent.start_as_switch([f"ge{number}" for number in range(1, 31)])
    agent.set_port(1, state=2)
    agent.set_port(2, errors_in=9000)
    watch(room, agent, timeout_ms=10_000, **VERSION_2)

    def ports_in_use():
        with opened(room.database) as database:
            return database.execute("SELECT count(*) FROM facts").fetchone()[0]

    room.run_until(lambda: ports_in_use() == 29)
    agent.set_port(30, state=2)
    agent.set_port(3, errors_in=3, errors_out=20)
    room.run_until(lambda: room.run(0) >= {"sw port_down ge30", "sw port_errors ge3"})
    await_standing(room, "sw port_down ge30")
    agent.stop()
    watch(room, agent, timeout_ms=100, **VERSION_2)
    await_standing(room, "sw port_down ge30", "sw switch_unreachable")
    with opened(room.database) as database:
        relearn(database, "sw", "ge30")
    await_standing(room, "sw switch_unreachable")
    agent.start_as_switch(["ge1"])
    watch(room, agent, timeout_ms=10_000, **VERSION_2)
    room.run_until(lambda: "sw switch_unreachable" not in room.run(0))
    assert not {"sw port_down ge1", "sw port_errors ge2"} & set(room.ever_raised())


def standing_after(*surveys, **settings):
    book = AlarmBook()
    rules = SwitchRules("sw", Switch(address="127.0.0.1", **VERSION_2, **settings), Memory())
    for survey in surveys:
        book.judge(rules.findings(survey), 0)
    return {kind.word for kind, _, _ in book.standing}


def survey(ticks, errors=0, enabled=True, up=True):
    return Survey(ticks, [Port(1, "ge1", enabled, up, (errors, 0))])


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        (survey(1, 10), survey(2, 14), set()),
        (survey(1, 10), survey(2, 15), {"port_errors"}),
        (survey(1, 2**32 - 2), survey(2, 2), set()),
        (survey(1, 2**32 - 2), survey(2, 3), {"port_errors"}),
        (survey(1, 900), survey(2, 0), set()),
        (survey(5000, 2**31 + 1), survey(2, 0), {"switch_restarted"}),
        (survey(2**32 - 5), survey(2), set()),
        (survey(1), survey(2, up=False), {"port_down"}),
        (survey(1), survey(2, up=False, enabled=False), set()),
        (survey(1), "no answer", set()),
    ],
)
def test_from_one_poll_to_the_next(before, after, expected):
    assert standing_after(before, after) == expected


def test_a_listed_port_may_not_be_disabled():
    assert standing_after(survey(1, up=False, enabled=False), ports=["ge1"]) == {"port_down"}
