"""A very heavy node must not hide what happens to the light ones."""

import random
from dataclasses import replace
from itertools import combinations

import pytest

from tests.measures.asking import ask, by_node, engine_of, engine_of_pairs
from tests.measures.planning.brute import Net, failure_of


def weighed(pairs, **weights):
    """The root is `r`."""
    engine = engine_of_pairs(pairs)
    engine.apply([{"op": "describe", "u": "r", "root": True, "weight": 0}])
    engine.apply({"op": "describe", "u": u, "weight": weight} for u, weight in weights.items())
    return engine


def with_heavy_nodes(seed, heavy):
    """Whole weights, which Python sums exactly."""
    net, rng = Net.random(seed), random.Random(seed)
    weights = {name: rng.choice([1, 1, 2, heavy, heavy + 1]) for name in net.nodes}
    nodes = {name: (root, weights[name], risks) for name, (root, _, risks) in net.nodes.items()}
    events = [{"op": "describe", "u": name, "weight": weights[name]} for name in weights]
    return replace(net, nodes=nodes, events=net.events + events)


def test_every_double_failure_with_an_extra_is_found():
    for seed in range(25):
        net = with_heavy_nodes(seed, 10**14)
        reply = ask(engine_of(net.events), "contingencies", depth=2, objective="service", top=None)
        single = {each: net.loss([each], "service") for each in net.failures()}
        extras = {
            frozenset(pair): net.loss(pair, "service") - sum(map(single.get, pair))
            for pair in combinations(single, 2)
        }
        rows = reply["contingencies"]
        found = {frozenset(map(failure_of, row["failures"])): row["extra"] for row in rows}
        assert found == {pair: extra for pair, extra in extras.items() if extra > 0}, seed
        assert "warning" not in reply


def test_an_extra_is_found_among_fractions():
    engine = weighed(["ra", "rb", "ax", "bx"], a=1e12, b=0.1, x=0.3)
    reply = ask(engine, "contingencies", depth=2, of=["nodes"], objective="service")
    assert [row["extra"] for row in reply["contingencies"]] == [pytest.approx(0.3)]


def test_greedy_takes_the_heavier_of_two_heavy_nodes():
    reply = ask(weighed(["ra", "rb"], a=1e14, b=1e14 + 1), "critical", k=1, objective="service")
    assert reply["nodes"][0]["node"] == "b"


@pytest.mark.parametrize("candidates", [None, [["r", "x"]]])
def test_a_link_that_saves_little_is_picked(candidates):
    # Whatever is built, `a` depends on the root.
    engine = weighed(["ra", "ab", "br", "rx"], a=1e14)
    reply = ask(engine, "reinforce", k=1, objective="service", candidates=candidates)
    assert [reply["exposure_before"] - row["exposure_after"] for row in reply["links"]] == [1]


def test_lcc_scores_a_light_node_beside_a_heavy_one():
    engine = weighed(["ra", "rb", "bc"], a=1e15, c=0.01)
    assert by_node(ask(engine, "lcc", p=0, objective="service"))["b"]["score"] == pytest.approx(
        0.01
    )


@pytest.mark.parametrize(
    "request_",
    [{"op": "contingencies", "depth": 2}, {"op": "reinforce", "k": 1}, {"op": "critical", "k": 1}],
)
def test_where_rounding_can_hide_a_node_the_reply_says_so(request_):
    for heavy in (1e6, 1e15):
        reply = ask(weighed(["ra", "rb"], a=heavy, b=0.01), **request_, objective="service")
        assert ("may miss a difference" in reply.get("warning", "")) == (heavy == 1e15)
