"""Asking the device, and a device as the cause."""

import pytest

from tests.observations.reporting import Network, seen

LINKS = ["gw-a", "gw-b", "a-x", "b-x", "x-p", "x-q", "a-gw2", "b-gw2"]


@pytest.fixture
def net():
    """The router x hangs on a and b, and serves p and q."""
    net = Network()
    net.send(*({"op": "describe", "u": name, "root": True} for name in ("gw", "gw2")))
    log(net, "up", *LINKS)
    net.now += 1000
    return net


def log(net, state, *links):
    for link in links:
        u, v = link.split("-")
        net.tell("log", "adjacency", seen(f"{u} to-{v}", v, state))


def ping(net, *silent):
    answers = [seen(name, None, "down" if name in silent else "up") for name in "abxpq"]
    net.tell("ping", "answer", *answers, full=True, every=5)


def causes(net):
    found = (cause for outage in net.ask("outages")["outages"] for cause in outage["causes"])
    return [(each.get("node") or each["u"] + "-" + each["v"], each["restores"]) for each in found]


def test_a_dead_router_is_one_cause_and_one_incident(net):
    log(net, "down", "x-p")
    net.now += 3
    log(net, "down", "x-q", "a-x", "b-x")
    net.now += 10
    net.tell("log", "adjacency")
    assert causes(net) == [("x", 3)]
    (incident,) = net.ask("incidents")["incidents"]
    assert (incident["cause"], incident["nodes"]) == ({"node": "x"}, ["p", "q", "x"])
    assert (incident["weight"], incident["end"]) == (3, None)
    net.restart()
    log(net, "up", "a-x")
    assert sorted(causes(net)) == [("p-x", 1), ("q-x", 1)]


def test_the_incident_ends_when_its_last_node_is_back(net):
    log(net, "down", "x-p", "a-x", "b-x")
    log(net, "up", "a-x", "x-p")
    (incident,) = net.ask("incidents")["incidents"]
    assert (incident["cause"], incident["end"]) == ({"node": "x"}, net.now)


def test_a_root_can_be_the_cause_and_is_then_unavailable(net):
    log(net, "down", "a-gw2", "b-gw2")
    net.now += 100
    assert causes(net) == [("gw2", 1)]
    assert "gw2 may be alive" in net.ask("outages")["doubts"][0]
    assert net.ask("availability", nodes=["gw2"])["nodes"][0]["availability"] < 1


def test_links_that_fail_far_apart_blame_no_node_but_name_it(net):
    log(net, "down", "a-x")
    net.now += 100
    log(net, "down", "b-x")
    (outage,) = net.ask("outages")["outages"]
    assert [cause["or_node"] for cause in outage["causes"]] == ["x", "x"]
    assert net.ask("incidents")["incidents"][0]["cause"]["or_node"] == "x"


def test_a_node_that_is_served_is_not_blamed_for_two_of_its_links(net):
    log(net, "down", "a-x", "x-p")
    assert causes(net) == [("p-x", 1)]


def test_a_node_that_is_heard_is_alive_and_its_outage_in_doubt(net):
    log(net, "down", "a-x", "b-x")
    assert causes(net) == [("x", 3)]
    ping(net)
    reply = net.ask("outages")
    assert causes(net) == [("a-x", 3), ("b-x", 3)]
    assert not any("or_node" in cause for cause in reply["outages"][0]["causes"])
    assert reply["doubts"] == ["p, q and x still answer, so the outage may not be real."]


def test_a_program_is_taken_at_its_word(net):
    net.send(*({"op": "down", "u": u, "v": "x"} for u in "ab"))
    net.tell("log", "adjacency")
    assert causes(net) == [("a-x", 3), ("b-x", 3)]
    log(net, "down", "a-x", "b-x")
    net.send({"op": "node_up", "u": "x"})
    net.tell("log", "adjacency")
    assert causes(net) == [("a-x", 3), ("b-x", 3)]


def test_only_a_node_that_used_to_answer_is_unexplained(net):
    ping(net, "q")
    assert "unexplained" not in net.ask("outages")
    ping(net, "p", "q")
    reply = net.ask("outages")
    assert (reply["count"], reply["unexplained"]) == (0, ["p"])
    assert net.ask("impact", nodes=["p"], check=True)["cannot_tell"]
    log(net, "down", "x-p")
    assert "unexplained" not in net.ask("outages")


def test_a_node_that_answers_again_has_a_way_in_that_the_log_lost(net):
    ping(net)
    log(net, "down", "x-p")
    ping(net, "p")
    for _ in range(8):
        assert causes(net) == [("p-x", 1)] or net.now > 2040
        ping(net)
        net.tell("lldp", "neighbor", seen("x to-p", "p to-x"), full=True, every=5)
        net.now += 3
    assert causes(net) == []
    assert "not logged" in net.ask("outages")["doubts"][0]


def test_a_feed_inside_an_outage_is_a_symptom(net):
    net.tell("lldp:p", "neighbor", seen("p to-x", "x to-p"), full=True, every=5, node="p")
    net.now += 100
    assert "lldp:p" in net.ask("outages")["doubts"][0]
    log(net, "down", "a-x", "b-x")
    reply = net.ask("sources")
    assert (reply["counts"]["cut_off"], "symptom" in reply["sources"][0]["advice"]) == (1, True)
    assert "doubts" not in net.ask("outages")
