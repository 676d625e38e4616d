"""For how long each kind of evidence holds, and which outranks which."""

import re
from pathlib import Path

import pytest

from streamcrit.observations import evidence
from streamcrit.protocol.reports import EVIDENCE, NODE_EVIDENCE
from tests.observations.reporting import Network, seen

LAYERS = {"port": 0, "routing": 1, "BGP": 2, "inventory": 3, "device": 4}
FATES = {"down": "down", "resolved": "up", "unseen": "unseen", "forgotten": "forgotten"}


@pytest.fixture
def net():
    return Network()


def test_the_manual_has_the_same_table():
    text = (Path(__file__).parents[2] / "docs/sources.md").read_text()
    rows = re.findall(r"^\| `(\w+)` \|.*\| (\w+) \| (yes|no) \| (\w+)[^|]*\|$", text, re.MULTILINE)
    told = {kind: (LAYERS[layer], own == "yes", FATES[fate]) for kind, layer, own, fate in rows}
    assert told == dict(evidence.KINDS)
    assert told.keys() == {*EVIDENCE, *NODE_EVIDENCE}


def poll(net, *links, seconds=0, source="ospf", node="a"):
    """Every ten seconds, for so long."""
    for _ in range(seconds // 10 + 1):
        net.tell(source, "topology", *links, full=True, every=10, node=node)
        net.now += 9


@pytest.mark.parametrize("works", [True, False])
def test_a_line_holds_until_a_poll_has_contradicted_it_for_30_seconds(net, works):
    links = [seen("a", "b"), seen("a", "c")]
    poll(net, *links)
    poll(net, *links[not works :])
    net.tell("log", "adjacency", seen("a e0", "b", "down" if works else "up"))
    poll(net, *links[not works :], seconds=20)
    assert net.links()["a", "b", ""] is not works
    assert net.ask("sources")["counts"]["disputed"] == 1
    poll(net, *links[not works :])
    assert net.links()["a", "b", ""] is works
    net.now += 1000
    net.tell("log", "adjacency")
    assert net.links()["a", "b", ""] is works, "it stays so when the poll stops"
    assert net.ask("sources")["counts"]["disputed"] == 0


def test_a_poll_of_a_port_outranks_only_news_of_that_port(net):
    net.table(("up", "a", "b", "e0|e1"), ("up", "a", "c", "e2|e3"))
    ports = seen("a e0"), seen("a e2")
    net.tell("poll", "port", *ports, full=True)
    net.tell("traps", "port", seen("a e0", None, "down"), seen("c e3", None, "down"))
    net.now += 40
    net.tell("poll", "port", *ports, full=True)
    assert net.links() == {("a", "b", "e0|e1"): True, ("a", "c", "e2|e3"): False}


def restart(net):
    lines = [seen(f"a e{n}", v, protocol="ospf", process="1") for n, v in enumerate("bcd")]
    net.tell("log", "adjacency", *lines)
    net.tell("log", "adjacency", seen("a", protocol="ospf", process="2"))


def test_a_restart_withdraws_only_what_no_live_poll_vouches_for(net):
    poll(net, seen("a", "b"), node="b")
    net.tell("lldp", "neighbor", seen("c e0", "a e1"), full=True, every=30)
    restart(net)
    assert net.states() == [False, True, True]
    assert [row["v"] for row in net.ask("sources")["unseen"]] == ["c"]
    net.tell("log", "adjacency", seen("a e1", "c", protocol="ospf", process="2"))
    assert net.ask("sources")["unseen"] == []


def test_a_poll_that_has_stopped_vouches_for_nothing(net):
    poll(net, seen("a", "b"), node="b")
    net.now += 100
    restart(net)
    assert net.states() == [False] * 3


def test_what_lies_beyond_a_cut_keeps_its_last_state(net):
    ring = [seen("a", "b"), seen("b", "c"), seen("c", "d"), seen("c", "e")]
    poll(net, *ring)
    poll(net, *ring[:3])
    poll(net, seen("b", "c", "lost"), seen("c", "e", "lost"))
    assert list(net.links().values()) == [False, True, True, False]
    assert [row["u"] + row["v"] for row in net.ask("sources")["unseen"]] == ["bc", "cd"]


def test_the_feeds_of_the_last_release_are_known_by_their_names(net):
    net.tell("ospf:a", "topology", seen("a", "b"), seen("b", "c"), full=True, kind="ospf")
    net.tell("ospf:a", "topology", full=True, kind="ospf")
    assert net.links() == {("a", "b", ""): False, ("b", "c", ""): True}


@pytest.mark.parametrize("removal", [{"u": "b"}, {"u": "a", "v": "b"}])
def test_what_is_removed_stays_removed_until_it_is_seen_working(net, removal):
    log = [seen("a e0", "b", t=900), seen("a e0", "b", "down", t=950)]
    net.tell("log", "adjacency", *log)
    net.send({"op": "remove", **removal})
    net.restart()
    net.tell("log", "adjacency", *log)
    net.tell("other", "adjacency", seen("b e0", "a", "down"))
    poll(net, seen("a", "b", "lost"))
    assert net.links() == {}
    net.tell("log", "adjacency", seen("a e0", "b"))
    assert net.states() == [True]


def test_a_removed_cable_does_not_silence_its_twin(net):
    net.tell("lldp", "neighbor", seen("a e0", "b e0"), seen("a e1", "b e1"))
    net.send({"op": "remove", "u": "a", "v": "b", "key": "e0|e0"})
    net.tell("log", "adjacency", seen("a e0", "b", "down"), seen("a e1", "b", "down"))
    assert net.links() == {("a", "b", "e1|e1"): False}


def test_a_log_that_is_read_again_revives_no_line_that_a_poll_has_outranked(net):
    line = seen("a e0", "b", "down")
    poll(net, seen("a", "b"))
    net.tell("log", "adjacency", line)
    poll(net, seen("a", "b"), seconds=30)
    net.tell("log", "adjacency", line, seen("b e0", "a", "withdrawn"))
    poll(net, seen("a", "b"))
    assert net.states() == [True]
