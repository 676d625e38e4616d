"""An engine that takes shortcuts, beside a new one that has the same graph and takes none."""

import random
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import Mock

import networkx as nx
import pytest

from streamcrit import Engine
from streamcrit.compute.work import Work
from streamcrit.incremental import impact as local_impact
from streamcrit.incremental import shortcuts, tracked
from streamcrit.measures import impact
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.limits import Limits
from streamcrit.protocol.ops import check_request
from tests.live.streams import check_random_stream

CUTS, GREEDY = {"op": "cuts", "top": 1000}, {"op": "critical", "k": 6}
LCC = {"op": "lcc", "samples": 9, "top": 4, "p": 0.15, "seed": -3}
REQUESTS = (
    CUTS,
    CUTS | {"top": 3},
    {"op": "bridges", "top": 1000},
    GREEDY,
    LCC,
    LCC | {"top": 1000},
)


@pytest.fixture(autouse=True)
def taken(monkeypatch):
    """Let small graphs take shortcuts, and count those that are taken."""
    monkeypatch.setattr(shortcuts, "LEAST_NODES", 2)
    monkeypatch.setattr(impact, "MOST_LISTED", 5)
    counts, ask, answer = Counter(), tracked.Shortcut.ask, local_impact.answer

    def counted_ask(shortcut, request, *rest):
        counts[request["op"]] += 1
        return ask(shortcut, request, *rest)

    def counted_answer(*arguments):
        reply = answer(*arguments)
        counts["impact"] += reply is not None
        return reply

    monkeypatch.setattr(tracked.Shortcut, "ask", counted_ask)
    monkeypatch.setattr(local_impact, "answer", counted_answer)
    return counts


def plain_answers(engine, requests, now=None):
    fresh = Engine.load({name: bytes(part) for name, part in engine.save().sections()})
    fresh._planner._shortcuts.plan = lambda request, asked, plain: plain()
    return [fresh.answer(request, now) for request in requests]


def assert_alike(found, expected):
    if isinstance(expected, dict):
        assert list(found) == list(expected)
        for name in expected.keys() - {"recomputed"}:
            assert_alike(found[name], expected[name])
    elif isinstance(expected, list):
        assert len(found) == len(expected)
        for one, other in zip(found, expected, strict=True):
            assert_alike(one, other)
    else:
        assert type(found) is type(expected)
        assert found == expected or abs(found - expected) <= 1e-9 * max(abs(expected), 1)


def network(rng):
    """The links of a thinned grid, a random graph or a ring, with trees and parallel links."""
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(*rng.choice([(12, 12), (3, 30)])))
    graph = rng.choice([grid, grid, nx.gnm_random_graph(90, 150, rng), nx.cycle_graph(30)])
    links = [(u, v, "") for u, v in graph.edges if rng.random() < 0.9]
    links += [(node, rng.randrange(node), "") for node in range(len(graph), len(graph) + 25)]
    return links + [(u, v, "twin") for u, v, _ in rng.sample(links, 8)]


def engine_with(links, **limits):
    engine = Engine(Limits(**limits), history_days=0)
    engine.apply({"op": "up", "u": u, "v": v, "key": key} for u, v, key in links)
    return engine


def some_events(rng, links, undo, t):
    """Mostly failures and their repairs, and now and then anything else."""
    for _ in range(rng.choice([1, 1, 1, 2, 5])):
        (u, v, key), chance = rng.choice(links), rng.random()
        link = {"u": u, "v": v, "key": key, "t": t}
        if undo and rng.random() < len(undo) / 20:
            yield undo.pop(rng.randrange(len(undo))) | {"t": t}
        elif chance < 0.7:
            undo.append({"op": "up", **link})
            yield (
                rng.choice([{"op": "down"}] * 30 + [{"op": "remove"}, {"op": "up", "ttl": 2}])
                | link
            )
        elif chance < 0.8:
            undo.append({"op": "node_up", "u": u})
            yield {"op": rng.choice(["node_down"] * 20 + ["remove"]), "u": u, "t": t}
        elif chance < 0.9:
            links.append((u, rng.choice([rng.choice(links)[0], f"new {t}"]), ""))
            yield {"op": "up", "u": u, "v": links[-1][1], "t": t}
        elif chance < 0.99:
            given = {"root": rng.random() < 0.5, "weight": rng.choice([0, 0.1, 7])}
            yield {"op": "describe", "u": u, "t": t, **given}
        else:
            yield {"op": "up", "p": rng.choice([0, 0.3, 0.5, 1]), **link}


@pytest.mark.parametrize("seed", range(8))
def test_answers_equal_plain_ones_after_any_events(seed, taken):
    rng = random.Random(seed)
    links, undo = network(rng), []
    engine = engine_with(links)
    engine.graph.state.costly = rng.choice([0, 2048])
    for t in range(60):
        engine.apply(some_events(rng, links, undo, t))
        known = [
            name for name in map(str, rng.choice(links)[:2]) if engine.graph.find_nodes([name]) >= 0
        ]
        requests = [*rng.sample(REQUESTS, 4), *({"op": "impact", "nodes": [u]} for u in known)]
        for request, expected in zip(requests, plain_answers(engine, requests), strict=True):
            assert_alike(engine.answer(request), expected)
    assert taken.total() > 20


def test_answers_equal_plain_ones_under_the_rules_of_time(taken):
    requests = [CUTS, GREEDY, LCC, LCC | {"p": "observed"}]

    def check(engine, model, now):
        for request, expected in zip(requests, plain_answers(engine, requests, now), strict=True):
            assert_alike(engine.answer(request, now), expected)

    for seed in range(6):
        check_random_stream(seed, 40, check)
    assert all(taken[op] for op in ("cuts", "critical"))


def test_plans_answer_for_their_own_moments_in_any_order(taken):
    rng = random.Random(1)
    links, undo, planned = network(rng), [], []
    engine = engine_with(links)
    for t in range(40):
        engine.apply(some_events(rng, links, undo, t))
        plans = [engine.plan(check_request(each, Limits()), None) for each in REQUESTS]
        planned += zip(plans, plain_answers(engine, REQUESTS), strict=True)
    rng.shuffle(planned)
    with ThreadPoolExecutor(3) as pool:
        replies = pool.map(lambda each: each[0].stamp | each[0].run(Work()), planned)
        for reply, (_, expected) in zip(replies, planned, strict=True):
            assert_alike(reply, expected)
    assert all(taken[op] > 10 for op in ("cuts", "bridges", "critical", "lcc"))


@pytest.mark.parametrize("checks", range(3))
@pytest.mark.parametrize("stopped", [1, 2])
def test_an_answer_that_is_stopped_spoils_no_later_one(checks, stopped, monkeypatch):
    monkeypatch.setattr("streamcrit.incremental.tracker._TASK_NODES", 1)
    links = list(nx.grid_2d_graph(8, 8).edges)
    engine, error = Engine.from_networkx(nx.Graph(links)), RequestError("timeout", "too late")
    for turn, (u, v) in enumerate(links[::9][:5]):
        engine.apply([{"op": "down", "u": str(u), "v": str(v)}])
        if turn == stopped:
            plan = engine.plan(check_request(LCC, Limits()), None)
            with pytest.raises(RequestError):
                plan.run(Work(Mock(side_effect=[None] * checks + [error])))
        else:
            assert_alike(engine.answer(LCC), *plain_answers(engine, [LCC]))


@pytest.mark.parametrize(
    "asked",
    [
        LCC,
        GREEDY,
        {"op": "connectedness", "samples": 5},
        {"op": "centrality", "centrality": "closeness"},
    ],
)
@pytest.mark.parametrize("asks_between", [False, True])
@pytest.mark.parametrize("link", [(0, 1), (7, 8)])
def test_a_flap_that_was_undone_recomputes_nothing(asked, asks_between, link, monkeypatch):
    engine = Engine.from_networkx(nx.lollipop_graph(6, 5))
    first = engine.answer(asked)
    engine.apply([{"op": "down", "u": link[0], "v": link[1], "t": 1}])
    if asks_between:
        assert engine.answer(asked)["recomputed"]["nodes"] == 11
    engine.apply([{"op": "up", "u": link[0], "v": link[1], "t": 2}])
    monkeypatch.setattr("streamcrit.compute.component_cache.walk", None)  # Nor is it copied.
    again = engine.answer(asked)
    assert again["recomputed"] == {"components": 0, "nodes": 0}
    assert again["nodes"] == first["nodes"]


def test_a_weight_given_during_a_flap_is_not_missed():
    engine = engine_with([("a", "b", ""), ("b", "c", "")])
    engine.apply([{"op": "describe", "u": "a", "root": True}])
    request = {"op": "cuts", "objective": "service"}
    assert engine.answer(request)["nodes"][0]["weight_lost"] == 2
    engine.apply([{"op": "node_down", "u": "c"}, {"op": "node_up", "u": "c", "weight": 5}])
    assert engine.answer(request)["nodes"][0]["weight_lost"] == 6


@pytest.mark.parametrize(("cache_bytes", "followed"), [(1 << 20, 0), (3 << 20, 1), (9 << 20, 2)])
def test_what_is_kept_counts_toward_the_cache(cache_bytes, followed, taken):
    links = [(u, v, "") for u, v in nx.circular_ladder_graph(100).edges]
    engine = engine_with(links, cache_bytes=cache_bytes)
    for u, v, _ in links[:5]:
        taken.clear()
        engine.apply([{"op": "down", "u": u, "v": v}])
        for seed in (1, 2):
            engine.answer({"op": "lcc", "samples": 600, "seed": seed})
    assert taken["lcc"] == followed
    assert followed * 600 * 200 * 13 < engine.cache_bytes <= cache_bytes


def test_a_large_piece_is_given_by_its_size(taken):
    engine = Engine.from_networkx(nx.path_graph(9))
    for request in ({"nodes": ["6"]}, {"nodes": ["6"], "links": [["5", "6"]]}):
        reply = engine.answer({"op": "impact", **request})
        assert (reply["pieces"], reply["piece_sizes"]) == ([[], ["7", "8"]], [6, 2])
    assert taken["impact"] == 1
    with pytest.raises(RequestError, match="no node"):
        engine.answer({"op": "impact", "nodes": ["x"]})
