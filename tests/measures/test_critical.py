import random
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import networkx as nx
import pytest

from benchmarks import papers
from streamcrit.compute.work import Work
from streamcrit.measures.critical import connected_core, greedy_cuts
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.limits import Limits
from streamcrit.protocol.ops import METHODS, check_request
from tests.measures.asking import ask, engine_of, engine_of_pairs

NOTHING = {"components": 0, "nodes": 0}


def random_graph(seed):
    """Some pieces, often twins so that they tie, and lone nodes, under shuffled names."""
    rng = random.Random(seed)
    graph = nx.empty_graph(rng.randrange(3))
    for _ in range(rng.randint(1, 3)):
        size = rng.randint(2, 10)
        piece = nx.gnm_random_graph(size, rng.randint(1, 2 * size), rng.randrange(10**6))
        graph = nx.disjoint_union_all([graph, *[piece] * rng.randint(1, 2)])
    names = [rng.choice(["", "Z", "é", "\U0001f600", "\uffee"]) + str(node) for node in graph]
    return nx.relabel_nodes(graph, dict(zip(graph, rng.sample(names, len(names)), strict=True)))


def events_of(graph, seed=0):
    rng = random.Random(seed)
    events = [{"op": "node_up", "u": node} for node in graph]
    for ends in graph.edges:
        for key in rng.sample("abc", rng.choice([1, 1, 2, 3])):
            u, v = rng.sample(ends, 2)
            events.append({"op": "up", "u": u, "v": v, "key": key})
    return rng.sample(events, len(events))


def sizes_without(graph, gone):
    return [len(piece) for piece in nx.connected_components(graph.subgraph(set(graph) - {*gone}))]


def pairs_without(graph, gone):
    return sum(size * (size - 1) // 2 for size in sizes_without(graph, gone))


def brute_greedy(graph, k):
    left, gone = graph.copy(), []
    while len(gone) < k and left.number_of_edges():
        gone.append(min((pairs_without(left, [v]), -left.degree[v], v) for v in left)[2])
        left.remove_node(gone[-1])
    return gone


def brute_figures(graph, gone):
    sizes = sizes_without(graph, gone)
    return {
        "nodes": [
            {"node": node, "pairs_after": pairs_without(graph, gone[: turn + 1])}
            for turn, node in enumerate(gone)
        ],
        "pairs_before": pairs_without(graph, []),
        "pairs_after": pairs_without(graph, gone),
        "components": len(sizes),
        "largest": max(sizes, default=0),
        "mean_size": sum(size**2 for size in sizes) / max(sum(sizes), 1),
    }


def figures(reply):
    return {key: reply[key] for key in reply.keys() - {"ok", "seq", "at", "recomputed"}}


def names(reply):
    return [row["node"] for row in reply["nodes"]]


def grid(side):
    return nx.relabel_nodes(nx.grid_2d_graph(side, side), str)


@pytest.mark.parametrize("seed", range(40))
def test_each_greedy_pick_agrees_with_brute_force_however_k_grows_and_shrinks(seed):
    graph = random_graph(seed)
    engine, gone = engine_of(events_of(graph)), brute_greedy(graph, len(graph))
    for k in (*random.Random(seed).choices(range(1, len(graph)), k=4), len(graph) + 5):
        assert figures(ask(engine, "critical", k=k)) == brute_figures(graph, gone[:k])


@pytest.mark.parametrize("seed", range(15))
def test_cached_answers_equal_fresh_ones_in_any_order_of_arrival(seed):
    rng, graph = random.Random(seed), random_graph(seed)
    engine = engine_of_pairs(graph.edges)
    engine.apply({"op": "node_up", "u": node} for node in graph)
    for turn in range(12):
        u, v = rng.sample(sorted(graph), 2)
        op = "down" if graph.has_edge(u, v) else "up"
        (graph.remove_edge if op == "down" else graph.add_edge)(u, v)
        engine.apply([{"op": op, "u": u, "v": v}])
        k, fresh = rng.randint(1, 12), engine_of(events_of(graph, turn))
        assert figures(ask(engine, "critical", k=k)) == figures(ask(fresh, "critical", k=k))


def test_recomputed_counts_the_components_that_were_searched():
    star = [("hub", f"leaf{leaf}") for leaf in range(3)]
    engine = engine_of_pairs([*((node, node + 1) for node in range(30)), *star])
    assert ask(engine, "critical", k=2)["recomputed"] == {"components": 2, "nodes": 35}
    assert ask(engine, "critical", k=2)["recomputed"] == NOTHING
    assert ask(engine, "critical", k=1)["recomputed"] == NOTHING
    assert ask(engine, "critical", k=3)["recomputed"] == {"components": 1, "nodes": 31}
    engine.apply([{"op": "up", "u": "hub", "v": "leaf3"}])
    assert ask(engine, "critical", k=3)["recomputed"] == {"components": 1, "nodes": 5}


def test_a_timeout_at_any_point_leaves_the_cache_right(monkeypatch):
    graph = nx.disjoint_union(grid(5), grid(4))
    expected = figures(ask(engine_of_pairs(graph.edges), "critical", k=15))
    steps = greedy_cuts.Cutter.steps
    monkeypatch.setattr(
        greedy_cuts.Cutter, "steps", lambda self, most, floor=0: steps(self, 1, floor)
    )
    for allowed in range(15):
        engine, checks = engine_of_pairs(graph.edges), count()

        def check(checks=checks, allowed=allowed):
            if next(checks) >= allowed:
                raise RequestError("timeout", "too long")

        with pytest.raises(RequestError, match="too long"):
            ask(engine, "critical", Work(check), k=15)
        assert figures(ask(engine, "critical", k=15)) == expected


def test_requests_that_run_at_once_share_the_cache_safely():
    links, ks = list(grid(30).edges), [200, 3, 90, 400, 17, 250, 1, 399]
    rows = ask(engine_of_pairs(links), "critical", k=max(ks))["nodes"]
    engine = engine_of_pairs(links)
    plans = [engine.plan(check_request({"op": "critical", "k": k}, Limits()), None) for k in ks]
    with ThreadPoolExecutor(4) as pool:
        replies = list(pool.map(lambda plan: plan.run(Work()), plans))
    assert [reply["nodes"] for reply in replies] == [rows[:k] for k in ks]


def test_greedy_needs_no_cache():
    graph = random_graph(1)
    engine = engine_of(events_of(graph), Limits(cache_bytes=1))
    assert names(ask(engine, "critical", k=9)) == brute_greedy(graph, 9)


def test_a_path_of_a_million_nodes():
    size = 1_000_001
    engine = engine_of([])
    for start in range(1, size, 50_000):
        far = list(range(start, start + 50_000))
        engine.apply({"op": ["up"] * len(far), "u": [node - 1 for node in far], "v": far})
    reply = ask(engine, "critical", k=1)
    assert reply["nodes"] == [{"node": "500000", "pairs_after": 500_000 * 499_999}]
    ranked = ask(engine, "critical", k=1, method="rank")
    assert ranked["nodes"] == [{"node": "1", "pairs_after": 999_999 * 999_998 // 2}]


@pytest.mark.parametrize("method", METHODS)
def test_graphs_without_a_pair(method):
    engine = engine_of([])
    assert figures(ask(engine, "critical", k=3, method=method)) == brute_figures(nx.Graph(), [])
    engine.apply([{"op": "up", "u": "a", "v": "b"}, {"op": "node_down", "u": "b"}])
    expected = brute_figures(nx.empty_graph("a"), ["a"] if method == "rank" else [])
    assert figures(ask(engine, "critical", k=3, method=method)) == expected


@pytest.mark.parametrize("seed", range(20))
def test_rank_and_ecnd_agree_with_brute_force(seed):
    graph = random_graph(seed)
    engine = engine_of(events_of(graph))
    order = sorted(graph, key=lambda node: (-graph.degree[node], node))
    taken = []
    for node in order:
        if len(set(graph[node]) - {*taken}) >= 2:
            taken.append(node)
    for k in (1, 4, len(graph) + 5):
        for method, gone in (("rank", order), ("ecnd", taken)):
            reply = ask(engine, "critical", k=k, method=method)
            assert figures(reply) == brute_figures(graph, gone[:k])


@pytest.mark.parametrize("seed", range(10))
def test_search_reports_true_figures_and_is_never_worse_than_greedy(seed):
    graph = random_graph(seed)
    engine = engine_of(events_of(graph))
    for k in (1, 4, len(graph) + 5):
        reply = ask(engine, "critical", k=k, method="search", seconds=0.01 * (seed % 2))
        assert len(set(names(reply))) == len(names(reply)) <= k
        assert figures(reply) == brute_figures(graph, names(reply))
        assert reply["pairs_after"] <= ask(engine, "critical", k=k)["pairs_after"]


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize("size", [500, 1000, 2500, 5000])
def test_greedy_gives_the_papers_barabasi_albert_values(size):
    name = f"BarabasiAlbert_n{size}m1"
    assert papers.pairs_left(name) == papers.GREEDY_TABLE[name][1]


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize(
    ("graph", "centralities"),
    [
        ("karate", "degree betweenness eigenvector pagerank"),
        ("dolphins", "degree closeness betweenness eigenvector pagerank"),
        ("polbooks", "closeness betweenness eigenvector pagerank"),
        ("adjnoun", "closeness betweenness eigenvector pagerank"),
        ("power", "closeness betweenness pagerank"),
    ],
)
def test_rank_and_ecnd_leave_the_papers_numbers_of_components(graph, centralities):
    engine, column = papers.classic_engine(graph), papers.CLASSICS.index(graph)
    published = {each: papers.ECND_TABLE[each][column] for each in centralities.split()}
    assert {each: papers.components_left(engine, each) for each in published} == published


@pytest.mark.parametrize("seed", range(12))
def test_picks_around_a_core_agree_with_brute_force(seed, monkeypatch):
    monkeypatch.setattr(connected_core, "LEAST_PIECE", 3)
    graph = nx.relabel_nodes(nx.gnm_random_graph(30, 40 + 8 * seed, seed), str)
    assert figures(ask(engine_of(events_of(graph)), "critical", k=30)) == brute_figures(
        graph, brute_greedy(graph, 30)
    )


@pytest.mark.parametrize("seed", range(40))
def test_a_core_changes_no_pick_in_larger_graphs(seed, monkeypatch):
    shapes = (
        nx.gnm_random_graph(300, 400 + 20 * seed, seed),
        nx.powerlaw_cluster_graph(300, 2 + seed % 3, 0.7, seed),
        nx.watts_strogatz_graph(300, 4 + 2 * (seed % 3), 0.05, seed),
    )
    links = list(nx.disjoint_union_all(random.Random(seed).sample(shapes, 2)).edges)
    replies = []
    for least in (3, 10**9):
        monkeypatch.setattr(connected_core, "LEAST_PIECE", least)
        replies.append(ask(engine_of_pairs(links), "critical", k=600))
    assert replies[0] == replies[1]
