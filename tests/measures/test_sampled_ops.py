"""What holds for `lcc`, `connectedness` and `group` alike."""

import json
import random

import networkx as nx
import pytest

from streamcrit.compute import sampling
from streamcrit.compute.work import Work
from streamcrit.engine import Engine
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.limits import Limits
from tests.measures import outages
from tests.measures.asking import ask, assert_same, by_node, engine_of, engine_of_pairs

REQUESTS = {
    "lcc": {"p": 0.2, "top": None},
    "connectedness": {"prior": [3, 2], "top": None},
    "group": {"k": 6, "members": True},
}
every_op = pytest.mark.parametrize("op", REQUESTS)


def put(engine, op, work=None, **fields):
    return ask(engine, op, work, **{"samples": 60, **REQUESTS[op], **fields})


@every_op
@pytest.mark.parametrize("seed", range(3))
def test_cached_answers_equal_fresh_ones_in_any_order_of_arrival(op, seed):
    rng, names = random.Random(seed), [f"n{number}" for number in range(24)]
    engine, working = engine_of(outages.events(names, [])), {}
    for _ in range(60):
        if working and rng.random() < 0.5:
            link = rng.choice(list(working))
        else:
            link = (*sorted(rng.sample(names, 2)), rng.choice(["", "twin"]))
        event = dict(zip(("u", "v", "key"), link, strict=True))
        if link in working and rng.random() < 0.5:
            del working[link]
            engine.apply([{"op": "down", **event}])
        else:
            working[link] = rng.choice([0.0, 0.1, 0.5])
            engine.apply([{"op": "up", "p": working[link], **event}])
        events = outages.events(names, [(v, u, key, p) for (u, v, key), p in working.items()])
        rng.shuffle(events)
        assert_same(put(engine, op), put(engine_of(events, Limits(cache_bytes=0)), op))


@every_op
def test_workers_slices_and_bundles_change_nothing(op, monkeypatch):
    graph = nx.gnm_random_graph(4000, 2600, 1)
    whole = put(Engine.from_networkx(graph), op, Work(workers=1))
    monkeypatch.setattr(sampling, "_TASK_COST", 1)
    monkeypatch.setattr(sampling, "_LEAST_TASK_COST", 1)
    monkeypatch.setattr(sampling, "_BUNDLE_COST", 100)
    assert_same(put(Engine.from_networkx(graph), op, Work(workers=7)), whole)


@every_op
def test_only_what_changed_is_sampled_again(op):
    engine = engine_of_pairs((f"{ring}.{n}", f"{ring}.{n + 1}") for ring in "abc" for n in range(5))
    assert put(engine, op)["recomputed"] == {"components": 3, "nodes": 18}
    assert put(engine, op)["recomputed"] == {"components": 0, "nodes": 0}
    engine.apply([{"op": "up", "u": "b.0", "v": "b.1", "key": "twin"}])
    assert put(engine, op)["recomputed"] == {"components": 1, "nodes": 6}
    assert put(engine, op, seed=1)["nodes"] != put(engine, op)["nodes"]


def test_a_change_elsewhere_in_a_component_does_not_redraw_a_link():
    engine = engine_of_pairs(["ab", "bc"])
    before = by_node(put(engine, "lcc"))["b"]
    engine.apply([{"op": "up", "u": "a", "v": "0", "p": 1}])
    assert by_node(put(engine, "lcc"))["b"] == before


@every_op
def test_graphs_without_links(op):
    assert put(Engine(), op)["nodes"] == []
    reply = put(engine_of(outages.events("ba", [])), op)
    assert [row["node"] for row in reply["nodes"]] == ["a", "b"]


@every_op
@pytest.mark.parametrize("seed", [-(2**63), 2**64 - 1])
def test_one_sample_and_any_seed_give_plain_finite_values(op, seed):
    reply = put(Engine.from_networkx(nx.karate_club_graph()), op, samples=1, seed=seed)
    assert json.loads(json.dumps(reply, allow_nan=False)) == reply


@every_op
def test_a_deadline_stops_it_and_spoils_nothing(op):
    graph = nx.grid_2d_graph(60, 60)
    engine = Engine.from_networkx(graph)
    with pytest.raises(RequestError) as refusal:
        put(engine, op, samples=1_000_000, timeout=0.05)
    assert refusal.value.code == "timeout"
    assert_same(put(engine, op), put(Engine.from_networkx(graph), op))


@every_op
def test_progress_rises_to_the_whole(op):
    shares = []
    work = Work(progress=lambda done, total: shares.append(done / total))
    put(Engine.from_networkx(nx.grid_2d_graph(40, 40)), op, work)
    assert shares == sorted(shares)
    assert shares[0] < shares[-1] == 1
