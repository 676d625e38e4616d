import doctest
import random

import networkx as nx
import pytest

import streamcrit.engine.engine
from streamcrit import Engine, Limits, RequestError
from streamcrit.compute.cache import Cache
from streamcrit.compute.work import Work
from streamcrit.kernels.texts import Texts
from streamcrit.protocol.ops import check_request


def engine_of(*links):
    engine = Engine()
    engine.apply({"op": "up", "u": u, "v": v} for u, v in links)
    return engine


@pytest.mark.parametrize(
    ("request_", "code", "field"),
    [
        ([], "bad_request", None),
        ({}, "bad_request", "op"),
        ({"op": "explode"}, "bad_request", "op"),
        ({"op": "status", "top": 1}, "bad_request", "top"),
        ({"op": "critical"}, "bad_request", "k"),
        ({"op": "critical", "k": 0}, "bad_request", "k"),
        ({"op": "critical", "k": True}, "bad_request", "k"),
        ({"op": "critical", "k": Limits().k + 1}, "too_large", "k"),
        ({"op": "lcc", "p": "often"}, "bad_request", "p"),
        ({"op": "lcc", "samples": 10**7}, "too_large", "samples"),
        ({"op": "connectedness", "prior": [1, 0]}, "bad_request", "prior"),
        ({"op": "reachable", "u": "a", "v": "z"}, "not_found", "v"),
        ({"op": "integrals", "nodes": ["a", "z"]}, "not_found", "nodes"),
        ({"op": "integrals", "nodes": "a"}, "bad_request", "nodes"),
        ({"op": "impact", "links": [["a", "b", "twin"]]}, "not_found", "links"),
        ({"op": "snapshot"}, "bad_request", None),
    ],
)
def test_refusals(request_, code, field):
    with pytest.raises(RequestError) as caught:
        engine_of("ab").answer(request_)
    assert (caught.value.code, caught.value.field) == (code, field)


def test_a_default_keeps_to_its_limit():
    request = check_request({"op": "critical", "k": 1}, Limits(samples=5, seconds=0.5))
    assert (request["samples"], request["seconds"]) == (5, 0.5)


def test_a_node_that_is_down_reaches_nothing():
    engine = engine_of("ab", (7, "a"))
    ask = lambda u, v: engine.answer({"op": "reachable", "u": u, "v": v})["reachable"]  # noqa: E731
    assert ask("7", "b") and ask("a", "a")
    engine.apply([{"op": "node_down", "u": "a"}])
    assert not (ask(7, "b") or ask("a", "a") or ask("a", "b"))


def test_integrals_rank_by_mean_and_then_by_name():
    engine = Engine()
    for t, name in enumerate("dcba"):
        links = ((name + "1", name + "2"), (name + "2", name + "3"))
        engine.apply({"op": "up", "u": u, "v": v, "t": t / 7} for u, v in links)
    engine.apply([{"op": "node_up", "u": "z"}, {"op": "tick", "t": 1.1}])

    def names(**fields):
        return [row["node"] for row in engine.answer({"op": "integrals", **fields})["nodes"]]

    assert names(top=None) == [name + n for name in "abcd" for n in "123"] + ["z"]
    assert names() == names(top=None)[:10]
    assert names(top=2, order="asc") == ["z", "a1"]
    assert names(nodes=["z", "b2", "z"]) == ["b2", "z"]
    assert names(top=0) == []


def test_changes_tell_of_splits_and_merges():
    engine = engine_of("ab", "bc", "cd", "ce", "de")
    engine.apply(
        [
            {"op": "down", "u": "d", "v": "e", "t": 1},
            {"op": "down", "u": "b", "v": "c", "t": 2},
            {"op": "up", "u": "b", "v": "c", "t": 3},
            {"op": "node_down", "u": "a", "t": 4},
            {"op": "node_up", "u": "a", "t": 4},
            {"op": "remove", "u": "c", "t": 5},
        ]
    )
    reply = engine.answer({"op": "changes"})
    assert reply["count"] == 3
    assert [tuple(change.values()) for change in reply["changes"]] == [
        (3, "split", 5, "c", None, 3, 2, 9, False),
        (2, "merge", 3, "b", "c", 2, 2, 6, False),
        (1, "split", 2, "b", "c", 2, 2, 6, False),
    ]
    engine.apply([{"op": op, "u": "a", "v": "b"} for op in ("down", "up")] * 200)
    changes = engine.answer({"op": "changes", "top": None})["changes"]
    assert [change["number"] for change in changes] == list(range(403, 403 - 256, -1))


def test_topology_of_a_large_graph_is_the_part_around_some_nodes():
    engine = Engine.from_networkx(nx.path_graph(100))
    engine.apply([{"op": "down", "u": 50, "v": 51}, {"op": "node_down", "u": 48}])
    reply = engine.answer({"op": "topology", "limit": 5, "around": [50]})
    assert (reply["truncated"], reply["total_nodes"]) == (True, 100)
    assert [(row["node"], row["component"], row["size"]) for row in reply["nodes"]] == [
        ("48", None, 0),
        ("49", 1, 2),
        ("50", 1, 2),
        ("51", 0, 49),
        ("52", 0, 49),
    ]
    assert [row["up"] for row in reply["links"]] == [True, True, False, True]
    assert not engine.answer({"op": "topology"})["truncated"]


def test_looks_follow_the_rules_of_events():
    engine = Engine()
    engine.apply(
        [
            {"op": "node_up", "u": "a", "label": "old", "pos": [1, 2], "t": 1},
            {"op": "node_up", "u": "a", "label": "new", "t": 3},
            {"op": "node_up", "u": "a", "label": "stale", "t": 2},
            {"op": "node_up", "u": "b", "label": "gone"},
            {"op": "remove", "u": "b"},
            {"op": "up", "u": "a", "v": "b"},
            {"op": "remove", "u": "a", "v": "b"},
        ]
    )
    nodes = engine.answer({"op": "topology"})["nodes"]
    assert [(row.get("label"), row.get("pos")) for row in nodes] == [("new", [1, 2]), (None, None)]


def test_only_a_real_change_is_recomputed():
    engine = engine_of("ab", "bc", "xy")

    def recomputed(*events):
        engine.apply(events)
        return engine.answer({"op": "lcc", "samples": 2})["recomputed"]["nodes"]

    assert recomputed() == 5
    assert recomputed({"op": "up", "u": "b", "v": "a", "t": 9}, {"op": "node_up", "u": "x"}) == 0
    assert recomputed({"op": "down", "u": "a", "v": "x"}, {"op": "remove", "u": "a", "v": "x"}) == 0
    assert recomputed({"op": "up", "u": "x", "v": "y", "p": 0.5}) == 2
    assert recomputed({"op": "up", "u": "x", "v": "y", "p": 0.5}) == 0
    assert recomputed({"op": "up", "u": "a", "v": "c"}) == 3


def test_a_plan_answers_for_its_own_moment():
    engine = engine_of("ab", "bc")
    request = check_request({"op": "critical", "k": 1}, Limits())
    first, same = engine.plan(request, None), engine.plan(request | {"timeout": 5}, None)
    engine.apply([{"op": "remove", "u": "b"}, {"op": "up", "u": "x", "v": "y"}])
    assert first.key == same.key != engine.plan(request, None).key
    assert first.run(Work())["nodes"] == [{"node": "b", "pairs_after": 0}]


def test_a_snapshot_gives_each_node_its_own_scores():
    rng = random.Random(0)
    graph = nx.relabel_nodes(
        nx.gnm_random_graph(60, 50, 1), dict(enumerate(rng.sample(range(99), 60)))
    )
    engine = Engine.from_networkx(graph)
    gone = max(graph, key=graph.degree)
    engine.apply([{"op": "node_down", "u": gone}])
    snapshot = engine.plan_snapshot(None).run(Work())
    scores = engine.answer({"op": "lcc", "top": None, **snapshot.graph["lcc"]})["nodes"]
    assert {
        row["id"]: (row["lcc"], row["lcc_stderr"]) for row in snapshot.nodes() if row["up"]
    } == {row["node"]: (row["score"], row["stderr"]) for row in scores}
    assert {(row["source"], row["target"]): row["working"] for row in snapshot.links()} == {
        tuple(sorted(map(str, ends))): gone not in ends for ends in graph.edges
    }
    assert snapshot.graph["critical"]["pairs_before"] == snapshot.graph["pairs"]


def test_from_networkx():
    graph = nx.MultiGraph([((0, 0), 1), ((0, 0), 1), (1, 2)])
    graph.add_node("lone", label=5, pos=(1, 2))
    status = Engine.from_networkx(graph).answer({"op": "status", "id": 4})
    assert [status[name] for name in ("nodes", "links", "components", "id")] == [4, 3, 2, 4]
    with pytest.raises(RequestError, match="same name"):
        Engine.from_networkx(nx.Graph([(1, "1")]))


def test_the_example_in_the_docstring():
    assert doctest.testmod(streamcrit.engine.engine) == (0, 3)


def test_the_cache_keeps_to_its_size():
    cache = Cache(25_000)
    for version in (1, 2):
        cache.put((version, "x"), version, 10_000)
    cache.get((1, "x"))
    cache.put((3, "x"), 3, 10_000)
    cache.put((4, "x"), 4, 30_000)
    assert cache.get_many((version, "x") for version in (1, 2, 3, 4)) == [1, None, 3, None]
    cache.keep_versions(set())
    assert cache.nbytes == 0


@pytest.mark.parametrize("letters", ["ab", "a\0é𝄞\uffff"])
def test_texts_sort_by_code_point(letters):
    rng = random.Random(0)
    strings = ["".join(rng.choices(letters, k=rng.randrange(24))) for _ in range(5000)]
    texts = Texts.pack(strings)
    assert texts.take(texts.argsort()).tolist() == sorted(strings)


def test_every_flap_of_a_hub_is_told():
    engine = Engine.from_networkx(nx.star_graph(500))
    for t, op in enumerate(["node_down", "node_up"] * 3):
        engine.apply([{"op": op, "u": 0, "t": t}])
    assert engine.answer({"op": "reachable", "u": 1, "v": 2})["reachable"]
    changes = engine.answer({"op": "changes", "top": 6})["changes"]
    assert [(each["kind"], each["t"], each["parts"], each["pairs"]) for each in changes] == [
        ("merge" if t % 2 else "split", t, 500, 501 * 250) for t in reversed(range(6))
    ]


@pytest.mark.parametrize(
    ("last", "kinds"),
    [
        ({"op": "tick"}, ["split"]),
        ({"op": "down", "u": "a", "v": "b"}, ["split"]),
        ({"op": "up", "u": "a", "v": "b"}, ["merge", "split"]),
        ({"op": "up", "u": "a", "v": "b", "ttl": 500}, ["merge", "split"]),
    ],
)
def test_a_feed_that_lags_behind_its_ttl_shows_no_flaps(last, kinds):
    engine = Engine()
    for t in (900, 910, 920):
        engine.apply([{"op": "up", "u": "a", "v": "b", "t": t, "ttl": 50}], now=1000)
        assert engine.answer({"op": "status"}, now=1000)["links"] == 0
    engine.apply([last | {"t": 930}], now=1000)
    assert [each["kind"] for each in engine.answer({"op": "changes"}, 1000)["changes"]] == kinds

    engine.apply([{"op": "up", "u": "a", "v": "b", "ttl": 5}], now=1001)
    latest = engine.answer({"op": "changes"}, now=1010)["changes"][0]
    assert (latest["kind"], latest["t"]) == ("split", 1006)
