import math
import random

import networkx as nx
import numpy as np
import pytest

from streamcrit.compute.work import Work
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.limits import Limits
from streamcrit.protocol.ops import CENTRALITIES
from tests.measures.asking import ask, assert_same, engine_of, engine_of_pairs
from tests.measures.test_critical import events_of, grid, names, random_graph


def largest_eigenvalue(graph):
    return np.linalg.eigvalsh(nx.to_numpy_array(graph))[-1]


def eigenvector(graph):
    expected = dict.fromkeys(graph, 0.0)
    for piece in map(graph.subgraph, nx.connected_components(graph)):
        values, vectors = np.linalg.eigh(nx.to_numpy_array(piece))
        vector = np.abs(vectors[:, -1]) * values[-1] / np.abs(vectors[:, -1]).max()
        expected.update(zip(piece, vector / largest_eigenvalue(graph), strict=True))
    return expected


def katz(graph, share=0.5):
    return nx.katz_centrality_numpy(graph, share / largest_eigenvalue(graph), normalized=False)


ORACLES = {
    "degree": lambda graph: dict(graph.degree),
    "closeness": nx.closeness_centrality,
    "betweenness": lambda graph: nx.betweenness_centrality(graph, normalized=False),
    "eigenvector": eigenvector,
    "pagerank": lambda graph: nx.pagerank(graph, tol=1e-15, max_iter=1000),
    "authority": eigenvector,
    "subgraph": nx.subgraph_centrality,
    "alpha": katz,
}
# Large enough for the sparse solvers; a tree and a grid are bipartite, which trips power iteration.
LARGER = {
    "tree": nx.relabel_nodes(nx.barabasi_albert_graph(90, 1, 1), str),
    "grid": grid(9),
    "small world": nx.relabel_nodes(nx.connected_watts_strogatz_graph(90, 4, 0.2, seed=1), str),
}


def rank(engine, centrality, work=None, **fields):
    fields = {"top": None, "samples": 8, **fields}
    return ask(engine, "centrality", work, centrality=centrality, **fields)


def scores(reply):
    return {row["node"]: row["score"] for row in reply["nodes"]}


@pytest.mark.parametrize("centrality", ORACLES)
def test_scores_and_order_agree_with_networkx(centrality):
    for graph in (*map(random_graph, range(20)), *LARGER.values()):
        expected = ORACLES[centrality](graph)
        reply = rank(engine_of(events_of(graph)), centrality)
        assert scores(reply) == pytest.approx(expected, rel=1e-9, abs=1e-12)
        order = sorted(graph, key=lambda node: (-float(f"{expected[node]:.9g}"), node))
        assert names(reply) == order


def test_authority_is_kleinbergs_where_that_is_unique():
    graph = LARGER["small world"]
    _, authorities = nx.hits(graph, tol=1e-14, nstart=dict.fromkeys(graph, 1.0))
    expected = {node: score / max(authorities.values()) for node, score in authorities.items()}
    assert scores(rank(engine_of_pairs(graph.edges), "authority")) == pytest.approx(expected)


@pytest.mark.parametrize("op", ["lcc", "connectedness"])
def test_the_sampled_rankings_are_those_of_their_own_ops(op):
    engine = engine_of(events_of(random_graph(3)))
    own = ask(engine, op, top=None, samples=8, seed=5)
    assert list(scores(rank(engine, op, seed=5)).items()) == list(scores(own).items())


@pytest.mark.parametrize("centrality", ORACLES)
@pytest.mark.parametrize(
    "graph",
    [nx.cycle_graph(101), nx.cycle_graph(200), nx.complete_graph(70), nx.hypercube_graph(7)],
    ids=["odd ring", "even ring", "clique", "cube"],
)
def test_nodes_that_are_all_alike_come_in_name_order(graph, centrality):
    graph = nx.relabel_nodes(graph, str)
    assert names(rank(engine_of_pairs(graph.edges), centrality)) == sorted(graph)


@pytest.mark.parametrize(("clique", "chain"), [(4, 30), (6, 6), (10, 20), (40, 4), (10, 60)])
def test_twin_clusters_far_apart_get_the_same_eigenvector_scores(clique, chain):
    graph = nx.barbell_graph(clique, chain)
    found = scores(rank(engine_of_pairs(graph.edges), "eigenvector"))
    along = [found[str(node)] for node in sorted(graph)]
    assert along == pytest.approx(along[::-1], abs=1e-11)
    product = nx.to_numpy_array(graph, sorted(graph)) @ along
    assert product / largest_eigenvalue(graph) == pytest.approx(along, abs=1e-11)


@pytest.mark.parametrize("centrality", CENTRALITIES)
def test_cached_answers_equal_fresh_ones_in_any_order_of_arrival(centrality):
    rng, graph = random.Random(1), nx.union(random_graph(4), grid(9))
    lone = [{"op": "node_up", "u": node} for node in graph]
    engine = engine_of_pairs(graph.edges)
    engine.apply(lone)
    for _ in range(6):
        u, v = rng.choice([rng.sample(sorted(graph), 2), rng.choice(list(graph.edges))])
        op = "down" if graph.has_edge(u, v) else "up"
        (graph.remove_edge if op == "down" else graph.add_edge)(u, v)
        engine.apply([{"op": op, "u": u, "v": v}])
        fresh = engine_of_pairs(rng.sample(list(graph.edges), graph.number_of_edges()))
        fresh.apply(lone)
        assert_same(rank(engine, centrality), rank(fresh, centrality))


@pytest.mark.parametrize("centrality", CENTRALITIES)
def test_only_the_component_that_changed_is_computed_again(centrality):
    engine = engine_of_pairs([*grid(4).edges, ("a", "b")])
    assert rank(engine, centrality)["recomputed"] == {"components": 2, "nodes": 18}
    engine.apply([{"op": "up", "u": "b", "v": "c"}])
    assert rank(engine, centrality)["recomputed"] == {"components": 1, "nodes": 3}


@pytest.mark.parametrize("centrality", CENTRALITIES)
def test_graphs_without_a_link(centrality):
    engine = engine_of([])
    assert rank(engine, centrality)["nodes"] == []
    engine.apply([{"op": "up", "u": "a", "v": "b"}, {"op": "node_down", "u": "b"}])
    lone = centrality in ("pagerank", "subgraph", "alpha", "connectedness")
    assert scores(rank(engine, centrality)) == {"a": float(lone)}


def test_a_given_alpha_is_used_if_it_is_stable():
    graph = LARGER["tree"]
    engine, unstable = engine_of_pairs(graph.edges), 1 / float(largest_eigenvalue(graph))
    assert scores(rank(engine, "alpha", alpha=0.99 * unstable)) == pytest.approx(katz(graph, 0.99))
    for alpha in (unstable, 1):
        with pytest.raises(RequestError, match=f"alpha must be below {unstable:.6g}") as refusal:
            rank(engine, "alpha", alpha=alpha)
        assert (refusal.value.code, refusal.value.field) == ("bad_request", "alpha")


def test_betweenness_where_the_shortest_paths_outnumber_any_float():
    width, stages = 4, 520  # 4 ** 520 ways from end to end
    links = [
        (f"joint{stage + side}", f"way{stage}.{way}")
        for stage in range(stages)
        for way in range(width)
        for side in (0, 1)
    ]
    found = scores(rank(engine_of_pairs(links), "betweenness"))
    for joint in (1, 200, stages - 1):
        across = (width + 1) ** 2 * joint * (stages - joint)
        assert found[f"joint{joint}"] == pytest.approx(across + math.comb(width, 2), rel=1e-9)


@pytest.mark.parametrize("centrality", [each for each in ORACLES if each != "degree"])
def test_a_ranking_that_costs_too_much_is_refused(centrality):
    engine = engine_of(events_of(grid(9)), Limits(centrality_steps=1000))
    with pytest.raises(RequestError, match=r"1000 \(limits.centrality_steps\)") as refusal:
        rank(engine, centrality)
    assert refusal.value.code == "too_large"


@pytest.mark.parametrize("centrality", CENTRALITIES)
def test_a_deadline_stops_a_ranking_and_spoils_nothing(centrality):
    def check():
        raise RequestError("timeout", "too long")

    engine, fresh = (engine_of_pairs(grid(9).edges) for _ in range(2))
    with pytest.raises(RequestError, match="too long"):
        rank(engine, centrality, Work(check))
    assert_same(rank(engine, centrality), rank(fresh, centrality))
