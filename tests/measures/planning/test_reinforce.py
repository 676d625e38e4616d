import math
import random

import networkx as nx
import numpy as np
import pytest

from streamcrit.engine import Engine
from streamcrit.measures.planning.savings import Savings
from streamcrit.protocol.errors import RequestError
from tests.measures.asking import ask, engine_of, engine_of_pairs
from tests.measures.planning.brute import RISKS, Net

either_objective = pytest.mark.parametrize("objective", ["pairs", "service"])


def check_picks(net, reply, objective, k, candidates):
    """`candidates` gives those of a network, each as (u, v, cost, risks)."""
    exposure = net.exposure(objective)
    assert reply["exposure_before"] == pytest.approx(exposure, abs=1e-9)
    for row in [*reply["links"], None][:k]:
        worth = {
            (u, v, cost, risks): (exposure - net.with_link(u, v, risks).exposure(objective)) / cost
            for u, v, cost, risks in candidates(net)
        }
        best = max(worth.values(), default=0)
        assert (row is not None) == (best > 1e-9)
        if row:
            risks = tuple(row.get("risks", ()))
            ends = (row["u"], row["v"]) if "cost" in row else sorted((row["u"], row["v"]))
            assert worth[*ends, row.get("cost", 1), risks] == pytest.approx(best)
            net = net.with_link(*ends, risks)
            exposure = net.exposure(objective)
            assert row["exposure_after"] == pytest.approx(exposure, abs=1e-9)


@either_objective
def test_each_pick_among_all_links_equals_brute_force(objective):
    def every(net):
        return [(u, v, 1, ()) for u, v in net.possible_links(objective)]

    for seed in range(20):
        net = Net.random(seed)
        reply = ask(engine_of(net.events), "reinforce", k=3, objective=objective)
        check_picks(net, reply, objective, 3, every)


@either_objective
def test_each_pick_among_candidates_equals_brute_force(objective):
    for seed in range(40):
        net, rng = Net.random(seed), random.Random(seed)
        names = [each["u"] for each in net.events if each["op"] == "node_up"]
        offers = [
            (
                *rng.sample(names, 2),
                rng.choice([1, 1, 0.5, 3]),
                tuple(sorted(rng.sample([*RISKS[:2], "new"], rng.randint(0, 2)))),
            )
            for _ in range(8)
        ]
        candidates = [dict(zip(("u", "v", "cost", "risks"), each, strict=True)) for each in offers]
        reply = ask(
            engine_of(net.events), "reinforce", k=3, candidates=candidates, objective=objective
        )
        check_picks(net, reply, objective, 3, lambda net, offers=offers: offers)


@either_objective
def test_on_larger_networks_the_bounds_rule_out_no_better_link(objective, monkeypatch):
    for seed in range(12):
        graph, rng = nx.gnm_random_graph(70, 75, seed), random.Random(seed)
        for data in [*graph.nodes.values(), *graph.edges.values()]:
            data["risks"] = rng.sample(RISKS, rng.random() < 0.1)
        for data in graph.nodes.values():
            data |= {"root": rng.random() < 0.1, "weight": rng.randrange(4)}
        asked = (Engine.from_networkx(graph), "reinforce")
        bounded = ask(*asked, k=1, objective=objective)["links"][0]
        with monkeypatch.context() as patch:
            patch.setattr(Savings, "bounds", lambda self: np.full(70, 1e9))
            whole = ask(*asked, k=1, objective=objective)["links"][0]
        assert bounded["exposure_after"] == whole["exposure_after"]


def haversine(one, other):
    (x1, y1), (x2, y2) = (map(math.radians, each) for each in (one, other))
    share = (
        math.sin((y2 - y1) / 2) ** 2 + math.cos(y1) * math.cos(y2) * math.sin((x2 - x1) / 2) ** 2
    )
    return 2 * 6371.0088 * math.asin(math.sqrt(share))


@either_objective
def test_each_pick_within_a_distance_equals_brute_force(objective):
    for seed in range(12):
        net, rng = Net.random(seed), random.Random(seed)
        # Across the date line, and the first node has no position.
        pos = {
            name: [rng.choice([-1, 1]) * rng.uniform(179, 180), rng.uniform(60, 61)]
            for name in list(net.nodes)[1:]
        }
        engine = engine_of(
            net.events + [{"op": "describe", "u": u, "pos": at} for u, at in pos.items()]
        )

        def near(net, pos=pos):
            placed = (pair for pair in net.possible_links(objective) if {*pair} <= pos.keys())
            return [(u, v, 1, ()) for u, v in placed if haversine(pos[u], pos[v]) <= 60]

        reply = ask(engine, "reinforce", k=2, max_km=60, objective=objective)
        check_picks(net, reply, objective, 2, near)
        assert reply["unplaced"] == 1
        for row in reply["links"]:
            assert row["km"] == pytest.approx(haversine(pos[row["u"]], pos[row["v"]]))


def test_a_distance_also_rules_out_candidates_and_follows_a_move():
    engine = engine_of_pairs(["ab", "bc"])
    engine.apply({"op": "describe", "u": u, "pos": [x, 0]} for x, u in enumerate("abc"))
    asked = {"k": 1, "candidates": [["a", "c"], ["c", "b"], ["a", "b"]], "max_km": 150}
    assert ask(engine, "reinforce", **asked)["links"][0]["u"] == "c"
    engine.apply([{"op": "describe", "u": "c", "pos": [0, 1]}])
    assert ask(engine, "reinforce", **asked)["links"][0]["exposure_after"] == 0


def test_nothing_to_pick():
    assert ask(Engine(), "reinforce", k=1)["links"] == []
    assert ask(engine_of_pairs(["ab"]), "reinforce", k=1, candidates=[])["links"] == []


@pytest.mark.parametrize(
    ("fields", "pos", "words"),
    [
        ({"candidates": [["a", "x"]]}, None, "'x'"),
        ({"candidates": [["a", "a"]]}, None, "two different nodes"),
        ({"candidates": [{"u": "a", "v": "b", "cost": 0}]}, None, "cost must be"),
        ({"candidates": [{"u": "a", "v": "b", "price": 1}]}, None, "cost?"),
        ({"objective": "service"}, None, "no root"),
        ({"max_km": 5}, None, "no node has one"),
        ({"max_km": 5}, [10, 400], "longitude"),
    ],
)
def test_bad_requests_name_their_cause(fields, pos, words):
    engine = engine_of([{"op": "node_up", "u": "a", "pos": pos}, {"op": "up", "u": "a", "v": "b"}])
    with pytest.raises(RequestError) as refusal:
        ask(engine, "reinforce", k=1, **fields)
    assert words in refusal.value.message


def test_a_deadline_stops_it():
    with pytest.raises(RequestError) as refusal:
        ask(Engine.from_networkx(nx.star_graph(20_000)), "reinforce", k=10_000, timeout=0.1)
    assert refusal.value.code == "timeout"
