import tracemalloc

import networkx as nx
import pytest

from streamcrit.compute.work import Work
from streamcrit.engine import Engine
from streamcrit.measures.connectedness import communities, siting
from streamcrit.protocol.errors import RequestError
from tests.measures import outages
from tests.measures.asking import ask, assert_same, engine_of, engine_of_pairs

ALWAYS_UP = [1e6, 1e-300]


def sites_of(reply):
    return [row["node"] for row in reply["nodes"]]


def served_by(reply):
    served = {member: row["node"] for row in reply["nodes"] for member in row["members"]}
    assert sum(row["size"] for row in reply["nodes"]) == len(served)
    assert all(row["members"] == sorted(row["members"]) for row in reply["nodes"])
    return served


@pytest.mark.parametrize("seed", range(18))
def test_picks_gains_and_communities_agree_with_enumeration(seed):
    names, links = outages.random_multigraph(seed, nodes=8)
    prior, given = (None, [2, 5], [3, 0.5])[seed % 3], names[: seed // 6]
    chances = outages.partitions(names, links, prior)
    engine = engine_of(outages.events(names, links))
    reply = ask(engine, "group", k=3, given=given, prior=prior, samples=30_000, members=True)
    sites = sites_of(reply)
    assert sites[: len(given)] == given
    assert [row["given"] for row in reply["nodes"]] == [True] * len(given) + [False] * 3
    for turn, row in enumerate(reply["nodes"]):
        before = outages.reached(chances, sites[:turn])
        gains = {name: outages.reached(chances, [*sites[:turn], name]) - before for name in names}
        assert row["gain"] == pytest.approx(gains[row["node"]], abs=4.5 * row["stderr"] + 1e-9)
        assert row["stderr"] < 0.015
        assert row["given"] or gains[row["node"]] > max(gains.values()) - 0.02
    expected = outages.reached(chances, sites)
    assert reply["score"] == pytest.approx(expected, abs=4.5 * reply["stderr"] + 1e-9)
    served = served_by(reply)
    for name in names:
        affinities = {site: outages.affinity(chances, name, site) for site in sites}
        assert (name in served) == any(affinities.values())
        assert name not in served or affinities[served[name]] > max(affinities.values()) - 0.01


def scattered(seed):
    return nx.disjoint_union(nx.gnm_random_graph(90, 110, seed), nx.grid_2d_graph(6, 7))


@pytest.mark.parametrize("prior", [None, [5, 2], ALWAYS_UP])
@pytest.mark.parametrize("listed", [1, 12, 1000])
def test_little_memory_changes_nothing(monkeypatch, prior, listed):
    request = {"k": 40, "given": [3, 100], "samples": 30, "prior": prior, "members": True}
    monkeypatch.setattr(siting, "_SHORTLIST_BYTES", 0)
    plain = ask(Engine.from_networkx(scattered(1)), "group", **request)
    monkeypatch.setattr(siting, "_SHORTLIST_BYTES", listed * 30 * siting._BYTES_EACH)
    monkeypatch.setattr(communities, "_CELLS", listed * 30)
    assert_same(ask(Engine.from_networkx(scattered(1)), "group", **request), plain)


def test_each_pick_adds_most_on_the_same_samples():
    graph = nx.gnm_random_graph(25, 28, 2)
    engine = Engine.from_networkx(graph)
    sites = sites_of(ask(engine, "group", k=8, samples=20))
    for turn, site in enumerate(sites):
        scores = {
            node: round(
                ask(engine, "group", k=0, given=[*sites[:turn], node], samples=20)["score"], 9
            )
            for node in map(str, graph)
        }
        assert site == min(scores, key=lambda node: (-scores[node], node))


def test_equal_affinities_go_by_hops_and_then_by_name():
    graph = nx.relabel_nodes(scattered(3), str)
    given = ["95", "120", "7", "131", "40", "2"]
    engine = Engine.from_networkx(graph)
    reply = ask(engine, "group", k=0, given=given, prior=ALWAYS_UP, samples=5, members=True)
    assert served_by(reply) == outages.nearest(graph, graph.edges, given)


def test_a_strong_tie_beats_a_short_one():
    strong = [(u, v, str(key), None) for u, v in ("xm", "mb") for key in range(6)]
    engine = engine_of(outages.events([], [("a", "x", "", None), *strong]))
    assert served_by(ask(engine, "group", k=0, given=["a", "b"], members=True))["x"] == "b"


def test_picks_are_kept_and_a_longer_list_starts_with_a_shorter():
    engine = Engine.from_networkx(scattered(4))
    short, long, again = (ask(engine, "group", k=k, samples=50) for k in (3, 30, 30))
    assert sites_of(long)[:3] == sites_of(short)
    assert_same(long, ask(Engine.from_networkx(scattered(4)), "group", k=30, samples=50))
    assert again["recomputed"] == {"components": 0, "nodes": 0}


def test_odd_sites():
    engine = engine_of_pairs(["ab", "bc", "cd"])
    engine.apply([{"op": "node_up", "u": name} for name in "xy"] + [{"op": "node_down", "u": "d"}])
    reply = ask(engine, "group", k=99, given=["d", "y", "a", "y"], members=True)
    assert sites_of(reply)[:3] == ["d", "y", "a"]
    assert sorted(sites_of(reply)) == list("abcdxy")
    assert reply["nodes"][:2] == [
        {"node": "d", "given": True, "gain": 0, "stderr": 0, "size": 0, "members": []},
        {"node": "y", "given": True, "gain": 1, "stderr": 0, "size": 1, "members": ["y"]},
    ]
    assert (reply["score"], reply["stderr"]) == pytest.approx((5, 0))
    assert "members" not in ask(engine, "group", k=1)["nodes"][0]
    assert ask(engine, "group", k=0)["nodes"] == []
    with pytest.raises(RequestError, match="no node") as refusal:
        ask(engine, "group", k=1, given=["nowhere"])
    assert (refusal.value.code, refusal.value.field) == ("not_found", "given")


def test_memory_does_not_grow_with_the_samples(monkeypatch):
    monkeypatch.setattr(siting, "_SHORTLIST_BYTES", 1 << 20)
    engine, peaks = Engine.from_networkx(nx.cycle_graph(200)), []
    for samples in (2, 15_000, 60_000):
        tracemalloc.start()
        ask(engine, "group", Work(workers=1), k=2, given=[0], samples=samples)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]
