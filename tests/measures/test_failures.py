"""`impact`, `bridges` and `cuts`, against taking things out of a networkx multigraph."""

import math
import random

import networkx as nx
import pytest

from streamcrit.protocol.errors import RequestError
from tests.measures.asking import ask, engine_of, engine_of_pairs
from tests.measures.test_critical import events_of, random_graph


def network(seed):
    """An engine with some nodes and links down, everything it knows, and the part that works."""
    rng, events = random.Random(seed), events_of(random_graph(seed), seed)
    known = nx.MultiGraph((each["u"], each["v"], each["key"], {}) for each in events if "v" in each)
    known.add_nodes_from(each["u"] for each in events)
    nodes = [node for node in known if rng.random() < 0.1]
    links = [link for link in known.edges if rng.random() < 0.15]
    events += [{"op": "node_down", "u": node} for node in nodes]
    events += [{"op": "down", "u": u, "v": v, "key": key} for u, v, key in links]
    return engine_of(events), known, without(known, nodes, links)


def without(graph, nodes=(), links=()):
    left = graph.copy()
    left.remove_edges_from(links)
    left.remove_nodes_from(nodes)
    return left


def pairs(graph):
    return sum(math.comb(len(piece), 2) for piece in nx.connected_components(graph))


def cut_off(before, after, roots):
    lost = set()
    for component in nx.connected_components(before):
        pieces = list(nx.connected_components(after.subgraph(component)))
        if roots is None:
            lost.update(*sorted(pieces, key=lambda piece: (-len(piece), min(piece)))[1:])
        elif component & {*roots}:
            lost.update(*(piece for piece in pieces if not piece & {*roots}))
    return sorted(lost)


@pytest.mark.parametrize("seed", range(30))
def test_impact_agrees_with_brute_force_and_changes_nothing(seed):
    rng, (engine, known, working) = random.Random(seed), network(seed)
    status = ask(engine, "status")
    for _ in range(10):
        nodes = rng.choices(list(known), k=rng.randrange(4))
        links = rng.choices(list(known.edges), k=rng.randrange(6))
        links = [(*rng.sample([u, v], 2), key) for u, v, key in links]
        roots = rng.choice([None, rng.choices(list(known), k=rng.randint(1, 3))])
        after = without(working, nodes, links)
        expected = {
            "pairs_before": pairs(working),
            "pairs_after": pairs(after),
            "components": nx.number_connected_components(after),
            "cut_off": cut_off(working, after, roots),
        }
        reply = ask(engine, "impact", nodes=nodes, links=links, roots=roots)
        assert {field: reply[field] for field in expected} == expected
    assert ask(engine, "status") == status


@pytest.mark.parametrize("seed", range(30))
def test_bridges_agree_with_brute_force(seed):
    engine, _, working = network(seed)
    losses = sorted(
        (pairs(without(working, links=[(u, v, key)])) - pairs(working), *sorted((u, v)), key)
        for u, v, key in working.edges
    )
    rows = [{"u": u, "v": v, "key": key, "pairs_lost": -less} for less, u, v, key in losses if less]
    for top in (0, 2, None):
        assert ask(engine, "bridges", top=top)["links"] == rows[:top]


@pytest.mark.parametrize("seed", range(30))
def test_cuts_agree_with_brute_force(seed):
    engine, _, working = network(seed)
    own = {node: len(nx.descendants(working, node)) for node in working}
    losses = sorted((pairs(without(working, [v])) + own[v] - pairs(working), v) for v in working)
    rows = [{"node": node, "pairs_lost": -less} for less, node in losses if less]
    for top in (0, 2, None):
        reply = ask(engine, "cuts", top=top)
        assert (reply["count"], reply["nodes"]) == (len(rows), rows[:top])


def test_an_empty_graph():
    engine = engine_of([])
    assert ask(engine, "bridges")["links"] == ask(engine, "cuts")["nodes"] == []
    reply = ask(engine, "impact")
    assert (reply["pairs_after"], reply["components"], reply["cut_off"]) == (0, 0, [])


@pytest.mark.parametrize(
    ("field", "value"),
    [("nodes", "typo"), ("roots", "typo"), ("links", ["a", "typo"]), ("links", ["a", "b", "typo"])],
)
def test_impact_names_what_it_does_not_know(field, value):
    with pytest.raises(RequestError, match="typo") as refusal:
        ask(engine_of_pairs(["ab"]), "impact", **{field: [value]})
    assert (refusal.value.code, refusal.value.field) == ("not_found", field)


def test_an_empty_list_of_roots_does_not_make_a_failure_look_safe():
    engine = engine_of_pairs(["ab", "bc", "cd"])
    assert ask(engine, "impact", nodes=["b"], roots=[])["cut_off"] == ["a"]
