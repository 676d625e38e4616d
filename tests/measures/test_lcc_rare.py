"""LCC where links seldom fail."""

import functools
import json

import networkx as nx
import numpy as np
import pytest

from streamcrit.compute import sampling
from streamcrit.compute.work import Work
from streamcrit.engine import Engine
from streamcrit.measures.lcc import rare
from streamcrit.protocol.errors import RequestError
from tests.measures import outages, rare_outages
from tests.measures.asking import ask, assert_same, by_node, engine_of, engine_of_pairs


@pytest.fixture(params=["pairs tried", "pairs drawn"])
def either_depth(request, monkeypatch):
    if request.param == "pairs drawn":
        monkeypatch.setattr(rare, "_PAIRED_LINKS", 0)
        monkeypatch.setattr(rare, "_TRIED_A_DRAW", 4)


@pytest.mark.parametrize("seed", range(6))
def test_scores_agree_with_enumeration(seed, either_depth):
    names, links = outages.random_multigraph(seed, links=9)
    own = {0.3: 0.015, 0.7: 1e-6, 1.0: None}
    links = [(*link, own.get(p, p)) for *link, p in links]
    p = (0.019, 0.001)[seed % 2]
    rows = by_node(ask(engine_of(outages.events(names, links)), "lcc", p=p, seed=seed, top=None))
    for name, (mean, _) in outages.lcc(names, links, p).items():
        assert rows[name]["score"] == pytest.approx(mean, abs=4.5 * rows[name]["stderr"] + 1e-12)
        assert rows[name]["stderr"] < 1e-3


@functools.cache
def enumerated(name):
    graph = rare_outages.zoo(name)
    return graph, rare_outages.sums_by_failures(graph, 4)


def test_operator_networks_get_close_scores_and_honest_errors(either_depth):
    pytest.importorskip("topohub")
    relative, in_errors = [], []
    for name in ("Abilene", "Nsfnet", "Sprint", "Restena", "Heanet"):
        graph, sums = enumerated(name)
        engine = engine_of_pairs(graph.edges)
        for seed in range(20):
            p = (0.001, 0.0001)[seed % 2]
            rows = by_node(ask(engine, "lcc", p=p, seed=seed, top=None))
            off, errors = rare_outages.compare(graph, sums, p, rows)
            relative += list(off)
            in_errors += list(errors)
    assert max(relative) < 0.05
    assert 0.92 < np.mean(np.array(in_errors) <= 2) < 0.99
    assert 0.60 < np.mean(np.array(in_errors) <= 1) < 0.80


def test_a_link_that_always_fails_is_as_good_as_absent():
    ring = [(str(u), str(v), "", None) for u, v in nx.cycle_graph(60).edges]
    with_it, without = (
        ask(engine_of(outages.events([], links)), "lcc", p=0.001, top=None)
        for links in ([*ring, ("0", "30", "", 1.0)], ring)
    )
    assert_same(with_it, without)


def test_a_long_chain_does_no_worse_than_plain_samples():
    size, p = 1001, 0.019
    engine = engine_of_pairs(nx.path_graph(size).edges)
    row = by_node(ask(engine, "lcc", p=p, top=None))["500"]
    side = sum((1 - p) ** hops for hops in range(1, 501))
    assert row["score"] == pytest.approx(2 * side**2, abs=4 * row["stderr"])
    assert row["stderr"] < 0.08 * row["score"]


def test_at_the_threshold_seeded_answers_are_those_of_the_first_release():
    engine = Engine.from_networkx(nx.karate_club_graph())
    rows = ask(engine, "lcc", p=0.02, seed=7, top=3)["nodes"]
    assert [(row["node"], row["score"], round(row["stderr"], 9)) for row in rows] == [
        ("0", 335.354, 0.479951078),
        ("33", 9.26, 0.749013632),
        ("32", 6.386, 0.625503204),
    ]


def test_workers_slices_and_bundles_change_nothing(either_depth, monkeypatch):
    graph, asked = nx.gnm_random_graph(300, 170, 1), {"p": 0.01, "samples": 70, "top": None}
    whole = by_node(ask(Engine.from_networkx(graph), "lcc", Work(workers=1), **asked))
    monkeypatch.setattr(sampling, "_TASK_COST", 2000)
    monkeypatch.setattr(sampling, "_LEAST_TASK_COST", 1)
    monkeypatch.setattr(sampling, "_BUNDLE_COST", 30)
    shares = []
    work = Work(progress=lambda done, total: shares.append(done / total), workers=7)
    cut = by_node(ask(Engine.from_networkx(graph), "lcc", work, **asked))
    assert_same({"nodes": list(whole.values())}, {"nodes": [cut[name] for name in whole]})
    assert shares == sorted(shares) and shares[-1] == 1


@pytest.mark.parametrize("p", [0.001, 1e-12, 1e-300])
@pytest.mark.parametrize("samples", [1, 2, 33])
def test_few_samples_and_tiny_chances_give_finite_values(p, samples, either_depth):
    reply = ask(engine_of_pairs(nx.cycle_graph(5).edges), "lcc", p=p, samples=samples)
    assert json.loads(json.dumps(reply, allow_nan=False)) == reply
    assert [row["score"] for row in reply["nodes"]] == pytest.approx([20 * p] * 5, rel=0.03, abs=0)


def test_rankings_and_critical_sets_see_rare_failures():
    engine = engine_of_pairs([*nx.cycle_graph("abcdef").edges, "bd"])
    best = ask(engine, "lcc", p=1e-6, top=1)["nodes"][0]
    assert best["score"] > 0 and best["node"] in "bd"
    asked = {"centrality": "lcc", "p": 1e-6}
    assert by_node(ask(engine, "centrality", **asked))[best["node"]]["score"] == best["score"]
    assert list(by_node(ask(engine, "critical", k=1, method="rank", **asked))) == [best["node"]]


def test_a_component_that_is_too_large_says_so_and_claims_an_error(monkeypatch):
    monkeypatch.setattr(rare, "MOST_LINKS", 20)
    engine = engine_of_pairs([*nx.cycle_graph(21).edges, "ab", "bc", "ca"])
    for _cached in (False, True):
        reply = ask(engine, "lcc", p=1e-7, top=None)
        assert "rough for 21 nodes" in reply["warning"]
        assert all(row["stderr"] > 0 for row in reply["nodes"])
    asked = {"centrality": "lcc", "p": 1e-7}
    assert "warning" in ask(engine, "centrality", **asked)
    assert "warning" in ask(engine, "critical", k=1, method="ecnd", **asked)
    assert "warning" not in ask(engine, "critical", k=1, **asked)
    assert not any("warning" in ask(engine, "lcc", p=p) for p in (0, 0.02))


def test_a_deadline_stops_it():
    engine = Engine.from_networkx(nx.grid_2d_graph(100, 100))
    with pytest.raises(RequestError) as refusal:
        ask(engine, "lcc", p=0.001, samples=2, timeout=0.1)
    assert refusal.value.code == "timeout"
