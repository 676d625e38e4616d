"""An answer says what makes it uncertain, and nothing else."""

import random

import networkx as nx
import pytest

from tests.observations.reporting import Network, seen

QUESTIONS = {
    "outages": {},
    "exposed": {},
    "impact": {"links": [["a", "b"]], "check": True, "allow_exposed": True},
}


def triangle(evidence):
    net = Network()
    net.table(*(("up", *ends) for ends in ("ab", "bc", "ac")))
    net.send({"op": "describe", "u": "a", "root": True})
    links = [seen(*ends) for ends in ("ab", "bc", "ac") if evidence != "alert"]
    net.tell("feed", evidence, *links, full=evidence == "topology", every=10)
    return net


@pytest.mark.parametrize("evidence", ["topology", "adjacency", "alert"])
def test_a_day_of_silence_takes_back_every_all_clear(evidence):
    net = triangle(evidence)
    healthy = net.now
    assert not any("doubts" in net.ask(op, **fields) for op, fields in QUESTIONS.items())
    assert net.ask("impact", **QUESTIONS["impact"])["safe"]
    net.now += 86400
    for op, fields in QUESTIONS.items():
        reply = net.ask(op, **fields)
        assert "feed feed has been quiet" in reply["doubts"][0]
        assert net.ask(op, at=net.now - 1, **fields)["doubts"] == reply["doubts"]
        assert "doubts" not in net.ask(op, at=healthy, **fields)
    assert (reply["safe"], reply["cannot_tell"]) == (False, True)


def test_unsafe_work_stays_unsafe_whatever_is_in_doubt():
    net = triangle("topology")
    net.now += 86400
    reply = net.ask("impact", links=[["a", "b"]], check=True)
    assert (reply["safe"], "cannot_tell" in reply) == (False, False)


def served(links, root):
    graph = nx.Graph(links)
    graph.add_node(root)
    return nx.node_connected_component(graph, root)


@pytest.mark.parametrize("seed", range(40))
def test_doubts_are_raised_exactly_where_the_unseen_links_matter(seed):
    rng, net = random.Random(seed), Network()
    graph = nx.connected_watts_strogatz_graph(8, 4, 0.5, seed=seed)
    links = [(f"n{u}", f"n{v}") for u, v in graph.edges if rng.random() < 0.8]
    unseen = set(rng.sample(links, rng.randint(1, 3)))
    sure, root = [link for link in links if link not in unseen], links[0][0]
    net.send({"op": "describe", "u": root, "root": True})
    net.tell("stopped", "adjacency", *(seen(*link) for link in unseen), full=True, every=1)
    net.now += 100
    net.tell("live", "adjacency", *(seen(*link) for link in sure), full=True, every=100)
    assert ("doubts" in net.ask("outages")) == (served(links, root) != served(sure, root))
    for work in links:
        reply = net.ask("impact", links=[work], check=True, allow_exposed=True)
        safe, still_safe = (
            served([link for link in each if link != work], root) == served(each, root)
            for each in (links, sure)
        )
        assert reply["safe"] == (safe and still_safe and work not in unseen)
        assert reply.get("cannot_tell", False) == (safe and not reply["safe"])
        if safe:
            assert ("doubts" in reply) == (not reply["safe"])


def test_a_what_if_says_that_a_log_does_not_show_areas():
    net, links = Network(), [seen(*ends, protocol="ospf") for ends in ("ab", "bc", "ac")]
    net.tell("log", "adjacency", *links, every=10)
    assert "areas are not known" in net.ask("impact", nodes=["a"])["doubts"][0]
    net.tell("ospf", "topology", *links, full=True, node="a")
    assert "doubts" not in net.ask("impact", nodes=["a"])


def test_a_what_if_about_a_segment_says_so_too():
    net = Network()
    heard = (seen(f"{u} eth0", v, protocol="ospf") for u in "abc" for v in "abc" if u != v)
    net.tell("log", "adjacency", *heard, every=10)
    assert "areas are not known" in net.ask("impact", nodes=["segment at a eth0"])["doubts"][0]
