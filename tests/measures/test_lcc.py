import math

import networkx as nx
import numpy as np
import pytest

from streamcrit.engine import Engine
from tests.measures import outages
from tests.measures.asking import ask, assert_same, by_node, engine_of, engine_of_pairs


@pytest.mark.parametrize("seed", range(16))
def test_scores_and_errors_agree_with_enumeration(seed):
    names, links = outages.random_multigraph(seed)
    p, samples = (0.0625, 0.3, 0.6, 1.0)[seed % 4], 50_000
    engine = engine_of(outages.events(names, links))
    rows = by_node(ask(engine, "lcc", p=p, samples=samples, seed=seed, top=None))
    for name, (mean, deviation) in outages.lcc(names, links, p).items():
        stderr = deviation / math.sqrt(samples)
        assert rows[name]["score"] == pytest.approx(mean, abs=4.5 * stderr + 1e-9)
        assert rows[name]["stderr"] == pytest.approx(stderr, rel=0.15, abs=1e-8)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("samples", [1, 20])
def test_without_failures_scores_are_exact(seed, samples):
    graph = nx.relabel_nodes(nx.gnm_random_graph(60, 50 + 8 * seed, seed), str)
    expected = {}
    for piece in nx.connected_components(graph):
        for node in piece:
            rest = nx.connected_components(graph.subgraph(piece - {node}))
            expected[node] = (len(piece) - 1) ** 2 - sum(len(each) ** 2 for each in rest)
    # A sampled component beside them must not blur the exact ones.
    graph.add_edge("x", "y", p=0.5)
    expected |= {"x": 0, "y": 0}
    assert ask(Engine.from_networkx(graph), "lcc", p=0, samples=samples, top=None)["nodes"] == [
        {"node": node, "score": expected[node], "stderr": 0}
        for node in sorted(expected, key=lambda node: (-expected[node], node))
    ]


def test_a_path_of_a_million_nodes():
    size = 1_000_000
    names = list(map(str, range(size)))
    engine = engine_of({"op": ["up"] * (size - 1), "u": names[:-1], "v": names[1:]})
    assert ask(engine, "lcc", p=0, top=4)["nodes"] == [
        {"node": str(node), "score": 2 * node * (size - 1 - node), "stderr": 0}
        for node in (499_999, 500_000, 499_998, 500_001)
    ]


def test_a_small_spread_about_a_large_score_keeps_its_digits():
    leaves, samples = 30_000, 200
    engine = engine_of_pairs(("hub", leaf) for leaf in range(leaves))
    engine.apply([{"op": "up", "u": "hub", "v": "frail", "p": 0.5}])
    # Twins that always fail lift the mean chance to that of the plain estimator.
    engine.apply({"op": "up", "u": "hub", "v": 0, "key": key, "p": 1} for key in range(700))
    row = ask(engine, "lcc", p=0, samples=samples, top=1)["nodes"][0]
    share = round((row["score"] - leaves * (leaves - 1)) / (2 * leaves) * samples) / samples
    assert 0.3 < share < 0.7
    expected = 2 * leaves * math.sqrt(share * (1 - share) / (samples - 1))
    assert row["stderr"] == pytest.approx(expected, rel=1e-10)


def test_the_error_is_the_spread_between_seeds():
    engine = engine_of_pairs(nx.path_graph(9).edges)
    rows = [
        by_node(ask(engine, "lcc", p=0.2, samples=50, seed=seed))["4"] for seed in range(-150, 150)
    ]
    spread = np.std([row["score"] for row in rows])
    assert np.mean([row["stderr"] for row in rows]) == pytest.approx(spread, rel=0.15)


def test_one_sample_claims_no_precision():
    rows = ask(engine_of_pairs(nx.star_graph(4).edges), "lcc", samples=1)["nodes"]
    assert [row["stderr"] for row in rows] == [4 * 3 / 2] * 5


HISTORY = [
    {"op": "up", "u": "a", "v": "b", "t": 1000},
    {"op": "down", "u": "b", "v": "c", "t": 1000},
    {"op": "up", "u": "d", "v": "e", "t": 1000, "p": 0.25},
    {"op": "down", "u": "a", "v": "b", "t": 3000},
    {"op": "up", "u": "a", "v": "b", "t": 4000},
    {"op": "up", "u": "b", "v": "c", "t": 6000},
    {"op": "up", "u": "c", "v": "d", "t": 7000},
]


def with_the_chances_of_history(at):
    def shrunk(downtime, first_seen):
        return (downtime + 3600 / 16) / (at - first_seen + 3600)

    chances = {"ab": shrunk(1000, 1000), "bc": shrunk(5000, 1000), "cd": shrunk(0, 7000)}
    links = [(*ends, "", p) for ends, p in (chances | {"de": 0.25}).items()]
    return ask(engine_of(outages.events([], links)), "lcc", p=1)


def test_observed_chances_follow_history_and_time():
    engine, sizes = engine_of(HISTORY), set()
    for at in (7000, 9000, 50_000):
        engine.apply([{"op": "tick", "t": at}])
        first, again = (ask(engine, "lcc", p="observed") for _ in range(2))
        assert_same(first, with_the_chances_of_history(at))
        assert (first["recomputed"]["nodes"], again["recomputed"]["nodes"]) == (5, 0)
        sizes.add(engine.cache_bytes)
    assert len(sizes) == 1, "results for past moments pile up"


def test_observed_chances_survive_a_restart():
    engine = Engine.load(dict(engine_of(HISTORY).save().sections()))
    assert_same(ask(engine, "lcc", p="observed"), with_the_chances_of_history(7000))
