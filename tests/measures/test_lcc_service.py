"""LCC under the service objective, by both estimators."""

import math
from dataclasses import replace

import pytest

from tests.measures.asking import ask, by_node, engine_of, engine_of_pairs
from tests.measures.outages import outages
from tests.measures.planning.brute import Net

SMALL = [seed for seed in range(40) if 4 <= len(Net.random(seed).links) <= 8][:8]


def enumerated(net, chances):
    """For each chance, each node's mean score."""
    means = {p: dict.fromkeys(net.nodes, 0.0) for p in chances}
    for works, left in outages(list(net.links)):
        outage = replace(net, links=dict.fromkeys(left, ()))
        served = outage.served()
        for node in served:
            score = net.weight(served - outage.without([("node", node)]).served() - {node})
            for p in chances:
                means[p][node] += score * math.prod(1 - p if up else p for up in works)
    return means


@pytest.mark.parametrize("seed", SMALL)
def test_scores_agree_with_enumeration(seed):
    net = Net.random(seed)
    engine = engine_of(net.events)
    for p, means in enumerated(net, (0, 0.0001, 0.019, 0.3)).items():
        rows = by_node(ask(engine, "lcc", p=p, samples=20_000, objective="service", top=None))
        assert rows.keys() == means.keys()
        for node, mean in means.items():
            assert rows[node]["score"] == pytest.approx(
                mean, abs=4.5 * rows[node]["stderr"] + 1e-12
            )
            assert rows[node]["stderr"] <= p / 4


def test_a_new_weight_is_not_answered_from_the_cache():
    engine = engine_of_pairs(["ab", "bc"])
    for weight in (3, 5):
        engine.apply([{"op": "describe", "u": "a", "root": True}])
        engine.apply([{"op": "describe", "u": "c", "weight": weight}])
        assert by_node(ask(engine, "lcc", p=0, objective="service"))["b"]["score"] == weight
        assert by_node(ask(engine, "lcc", p=0))["b"]["score"] == 2
