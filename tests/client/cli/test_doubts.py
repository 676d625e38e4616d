"""Doubts, unexplained nodes and idle links, as the command shows them."""

import json

import pytest

from streamcrit_client import Client
from streamcrit_client.cli import main
from streamcrit_client.cli.views import view
from streamcrit_client.failures import cause_text, link_name
from tests.client.doubtful import ROOT, TAIL, UPLINKS, cables, network, pings, tick
from tests.observations.reporting import report, seen
from tests.support.daemon import Daemon


@pytest.fixture
def client():
    with Daemon("--clock", "event") as daemon, Client(daemon.endpoint) as client:
        client.ingest([tick(100)])
        yield client


@pytest.fixture
def call(client, capsys):
    def output(command, status=0):
        with pytest.raises(SystemExit) as ending:
            main([*command.split(), "--connect", client.endpoint])
        written = capsys.readouterr()
        assert ending.value.code == status, written
        return written.out + written.err

    return output


def test_a_quiet_feed_takes_back_every_all_clear(client, call):
    check = "impact --links ash,birch --check --allow-exposed"
    client.ingest(network(source="ll\x1bdp", full=True, every=10))
    assert "every node is served" in call("outages") and "Check passed: no node" in call(check)
    client.ingest([tick(200)])
    for command, status in (("outages", 0), ("exposed", 0), (check, 5)):
        shown = call(command, status)
        assert "IN DOUBT" in shown and "\x1b" not in shown
        for doubt in json.loads(call(f"{command} --json", status))["doubts"]:
            assert doubt.replace("\x1b", r"\x1b") in shown
        for all_clear in ("every node is served", "Check passed", "no other node cut off"):
            assert all_clear not in shown
    assert call(check, 5).splitlines()[-1].startswith("Cannot tell")
    assert "Check failed" in call("impact --nodes hub --check", 4)
    assert "every node is served" in call("outages --at 101")
    assert "Unseen links: 6" in call("sources") and "No feed is quiet" not in call("sources")
    assert r"hub -- leaf [e2|e0]: the feed ll\x1bdp has been quiet" in call("topology")


def test_an_unexplained_node_stands_beside_the_outages(client, call):
    client.ingest([*network(), pings(), tick(110), pings("leaf")])
    call("describe leaf --label Cafe")
    shown = call("outages")
    assert shown.startswith("No outage is known.\n\nUNEXPLAINED: 1 node")
    assert "  leaf (Cafe) has stopped answering, since 110" in shown


def test_a_cause_may_be_a_node_or_its_link_and_a_feed_behind_it_is_a_symptom(client, call):
    own = report("on-leaf", "port", seen("leaf e0"), node="leaf", every=10)
    client.ingest([*network(), own, tick(200), cables(TAIL, state="down")])
    assert "node leaf or link hub -- leaf [e2|e0] is down" in call("outages")
    client.ingest([tick(300), cables(*UPLINKS, state="down")])
    assert "cause  node hub is down" in call("outages")
    assert "node hub went down" in call("incidents")
    shown = call("sources")
    assert "Feeds inside an outage: 1\n  on-leaf: runs on leaf" in shown
    assert "Feeds in trouble" not in shown and "Start it again" not in shown


def test_an_idle_link_is_listed_and_can_be_overruled(client, call):
    def served():
        return client.status()["served"]

    client.ingest([*network(), cables(("gw mgmt0", "oob e7"))])
    assert "gw -- oob [mgmt0|e7]: it is on a management port" in call("topology")
    assert "management port" in call("describe --link oob,gw")
    assert "nothing but --counts-as-path" in call("describe --link gw,oob --risks duct", 1)
    assert "no node 'obo'" in call("describe --link gw,obo --counts-as-path yes", 1)
    assert "--counts-as-path describes links" in call("describe gw --counts-as-path no", 2)
    assert "--counts-as-path" in call("describe --link gw,oob --counts-as-path maybe", 2)
    assert served() == 5
    assert "idle" not in call("describe --link gw,oob --counts-as-path yes")
    assert served() == 6
    assert "management port" in call("describe --link gw,oob,mgmt0|e7 --counts-as-path auto")
    assert served() == 5

    call("describe --link hub,leaf --counts-as-path no")
    assert "[e2|e0] works, but counts for nothing: it was described" in call("outages")
    call("describe --link hub,leaf --counts-as-path auto")
    assert served() == 5


def test_a_link_is_shown_with_the_ports_that_its_key_lacks(client, call):
    client.ingest([{"op": "up", "u": "gw", "v": "ash", "key": "fibre"}, ROOT])
    client.ingest([cables(("gw e1", "ash e0")), tick(200)])
    assert ["ash", "gw", "fibre", "e0", "e1", "yes"] in map(str.split, call("topology").split("\n"))
    client.ingest([cables(("gw e1", "ash e0"), state="down")])
    assert "link ash e0 -- gw e1 [fibre] is down" in call("outages")
    assert cause_text(client.outages()["outages"][0]).endswith("link ash e0 -- gw e1 [fibre]")
    ports = {"u_port": "GigabitEthernet0/1", "v_port": "e0"}
    assert link_name({"u": "a", "v": "b", "key": "Gi0/1|e0"} | ports) == "a -- b [Gi0/1|e0]"


def test_a_repair_that_restores_nothing_is_no_promise():
    outage = {"nodes": ["a"], "weight": 1, "since": 1, "causes": [{"node": "a", "restores": 0.0}]}
    lines = view("outages", {"at": 2, "count": 1, "outages": [outage]})
    assert "  cause  node a is down; its repair alone restores no weight" in lines
