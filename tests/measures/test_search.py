import pickle
import random
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations, count

import networkx as nx
import numpy as np
import pytest

from streamcrit.compute.cache import Cache
from streamcrit.compute.component import Component
from streamcrit.compute.disjoint_union import DisjointUnion
from streamcrit.compute.frozen_graph import FrozenGraph
from streamcrit.compute.work import Work
from streamcrit.kernels.texts import Texts
from streamcrit.measures.critical.search import improve
from streamcrit.measures.critical.search.anneal import anneal, new_chain
from streamcrit.measures.critical.search.parts import Parts, label
from streamcrit.measures.critical.search.problem import Problem
from streamcrit.measures.critical.search.solution import Solution
from streamcrit.protocol.limits import Limits

# A search that has not yet found what a test asks for gets more time, so load cannot fail a test.
MORE_AND_MORE_SECONDS = (0.01, 0.05, 0.3, 2, 10, 30)


def pairs_without(graph, nodes):
    rest = graph.subgraph(set(graph) - set(nodes))
    return sum(len(each) * (len(each) - 1) // 2 for each in nx.connected_components(rest))


def optimum(graph, k):
    return min(pairs_without(graph, each) for each in combinations(graph, min(k, len(graph))))


def greedy_set(graph, k):
    chosen = []
    while len(chosen) < k and pairs_without(graph, chosen):
        chosen.append(min(graph, key=lambda node: pairs_without(graph, [*chosen, node])))
    return chosen


def named(graph):
    return nx.relabel_nodes(graph, str)


def random_multigraph(seed, most_nodes):
    draw = random.Random(seed)
    size = draw.randint(2, most_nodes)
    graph = nx.MultiGraph(nx.empty_graph(size))
    graph.add_edges_from(draw.sample(range(size), 2) for _ in range(draw.randint(1, 2 * size)))
    return named(graph)


def freeze(graph, cache=None):
    components = []
    for names in sorted(sorted(each) for each in nx.connected_components(graph) if len(each) > 1):
        number = {name: place for place, name in enumerate(names)}
        links = sorted(sorted((number[u], number[v])) for u, v in graph.edges(names))
        u, v = np.array(links, np.int32).T.copy()
        components.append(Component(1, Texts.pack(names), u, v, *[None] * 5))
    return FrozenGraph(0.0, components, Texts.pack([]), {}, cache or Cache(1 << 20), Limits())


def search(graph, k, seconds, *, greedy=(), cache=None, work=None, seed=0, late=0):
    frozen = freeze(graph, cache)
    picks = {
        name: (place, number)
        for place, each in enumerate(frozen.components)
        for number, name in enumerate(each.names.tolist())
    }
    start = [picks[name] for name in greedy]
    found = improve(frozen, k, start, seconds, seed, work or Work(), time.monotonic() - late)
    return [frozen.components[place].names[number] for place, number in found]


def search_until(graph, k, pairs, **options):
    for seconds in MORE_AND_MORE_SECONDS:
        found = search(graph, k, seconds, **options)
        if pairs_without(graph, found) <= pairs:
            return found
    pytest.fail(f"{pairs_without(graph, found)} pairs are left, not {pairs}")


def check_set(graph, k, found):
    """No node twice, none that saves nothing, and none unspent while a pair is left."""
    left = pairs_without(graph, found)
    assert len(set(found)) == len(found) <= k
    assert len(found) == k or left == 0
    for node in found:
        assert set(graph[node]) - set(found)


@pytest.mark.parametrize("seed", range(60))
def test_finds_the_optimum_of_small_multigraphs(seed):
    graph, k = random_multigraph(seed, 13), 1 + seed % 4
    best = optimum(graph, k)
    found = search_until(graph, k, best, greedy=greedy_set(graph, k), seed=seed)
    check_set(graph, k, found)
    assert pairs_without(graph, found) == best


@pytest.mark.parametrize("seconds", [0, 0.003])
def test_is_never_worse_than_greedy(seconds):
    for seed in range(40):
        graph, k = random_multigraph(seed, 30), 1 + seed % 11
        greedy = greedy_set(graph, k)
        found = search(graph, k, seconds, greedy=greedy, seed=seed)
        check_set(graph, k, found)
        assert pairs_without(graph, found) <= pairs_without(graph, greedy)


def test_keeps_a_start_that_it_could_not_have_built():
    graph = named(nx.grid_2d_graph(30, 30))
    cross = [str((x, y)) for x in range(30) for y in range(30) if x == y or x + y == 29]
    built = pairs_without(graph, search(graph, 60, 0))
    given = pairs_without(graph, search(graph, 60, 0, greedy=cross))
    assert given <= pairs_without(graph, cross) < built


def test_cuts_a_grid_that_no_single_node_cuts():
    graph = named(nx.grid_2d_graph(12, 12))
    diagonal = [str((x, x)) for x in range(12)]
    check_set(graph, 12, search_until(graph, 12, pairs_without(graph, diagonal)))


def test_shares_the_nodes_among_components():
    graph = named(nx.disjoint_union_all([nx.cycle_graph(40), nx.cycle_graph(20), nx.path_graph(2)]))
    # Four cuts in the long ring and two in the short one leave six paths of nine nodes.
    check_set(graph, 6, search_until(graph, 6, 6 * 36 + 1))


@pytest.mark.parametrize("k", [6, 12, 13, 1_000_000])
def test_stops_once_no_pair_is_left(k):
    graph = named(nx.cycle_graph(12))
    started = time.monotonic()

    def check():
        assert time.monotonic() < started + 300, "the search went on"

    found = search(graph, k, 600, work=Work(check))
    check_set(graph, k, found)
    assert pairs_without(graph, found) == 0


def test_a_graph_without_links_gives_no_nodes():
    assert search(named(nx.empty_graph(3)), 2, 600) == []


@pytest.mark.parametrize("seed", [0, -(2**63), 2**64 - 1])
def test_the_quick_construction_repeats_itself_and_starts_no_task(seed):
    class NoTasks(Work):
        def spread(self, *_):
            raise AssertionError

    graph = named(nx.connected_watts_strogatz_graph(300, 4, 0.1, seed=1))
    cache = Cache(1 << 20)
    first = search(graph, 30, 0, seed=seed, work=NoTasks(), cache=cache)
    search(graph, 30, 0.05, cache=cache)
    assert search(graph, 30, 0, seed=seed, work=NoTasks(), cache=cache) == first


def test_starts_from_the_previous_answer_after_a_change():
    graph, cache = named(nx.grid_2d_graph(20, 20)), Cache(1 << 20)
    quick = pairs_without(graph, search(graph, 50, 0))
    previous = search_until(graph, 50, 0.9 * quick, cache=cache)
    # The new names sort first, so every component's place and every node's number moves.
    graph.add_edges_from([("!a", "!b"), ("!c", "(0, 0)")])
    cache.keep_versions(set())
    # The time is up before either begins.
    warm = search(graph, 50, 1, late=2, cache=cache)
    cold = search(graph, 50, 1, late=2)
    assert pairs_without(graph, warm) <= pairs_without(graph, previous) < pairs_without(graph, cold)


@pytest.mark.parametrize("gone", [1, 8])
def test_nodes_of_the_previous_answer_may_be_gone(gone):
    graph, cache = named(nx.grid_2d_graph(9, 9)), Cache(1 << 20)
    graph.remove_nodes_from(search(graph, 8, 0.02, cache=cache)[:gone])
    check_set(graph, 8, search(graph, 8, 0.02, cache=cache))


def test_an_answer_stays_until_there_is_a_better_one():
    graph, cache = named(nx.cycle_graph(40)), Cache(1 << 20)
    first = search_until(graph, 4, 4 * 36, cache=cache)
    for seed in range(1, 4):
        assert set(search(graph, 4, 0.02, cache=cache, seed=seed)) == set(first)


@pytest.mark.parametrize("checks", [1, 5, 40])
def test_stops_when_cancelled(checks):
    calls = count(1)

    def check():
        if next(calls) >= checks:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        search(named(nx.grid_2d_graph(10, 10)), 10, 500, work=Work(check))
    assert next(calls) == checks + 1


def test_other_tasks_run_between_its_slices():
    served = []

    def check():
        if served and served[0].done():
            raise TimeoutError

    def progress(done, total):
        assert 0 <= done <= total
        served.append(pool.submit(int))

    with ThreadPoolExecutor(1) as pool, pytest.raises(TimeoutError):
        search(named(nx.grid_2d_graph(10, 10)), 10, 500, work=Work(check, progress, pool, 1))


def test_slices_may_run_elsewhere_and_twice():
    slices = count()

    class Elsewhere(Work):
        def spread(self, function, shared, tasks):
            function, shared = pickle.loads(pickle.dumps((function, shared)))
            for task in tasks:
                sent = pickle.dumps(task)
                function(shared, task)
                assert pickle.dumps(task) == sent
                next(slices)
                yield pickle.loads(pickle.dumps(function(shared, pickle.loads(sent))))

    graph = named(nx.grid_2d_graph(20, 20))
    quick = pairs_without(graph, search(graph, 50, 0))
    check_set(graph, 50, search_until(graph, 50, 0.9 * quick, work=Elsewhere()))
    assert next(slices)


def numbered(seed, most_nodes):
    """A random graph as the kernels see it, and as networkx does under the same numbers."""
    graph = Problem.of(
        DisjointUnion(freeze(random_multigraph(seed, most_nodes)).components), 1
    ).graph
    sources = np.repeat(np.arange(graph.size), np.diff(graph.starts))
    return graph, nx.Graph(zip(sources.tolist(), graph.neighbours.tolist(), strict=True))


@pytest.mark.parametrize("seed", range(20))
def test_moves_keep_the_books(seed):
    graph, twin = numbered(seed, 400)
    k = 1 + graph.size // (3 + seed)
    parts = Parts.around(label(graph, np.arange(graph.size) < k))
    chain, best = new_chain(seed, 5.0, 0.5), np.empty(k, np.uint32)
    for _ in range(10):
        anneal(graph, parts, chain, k, True, 5000, best)
        part, recount = parts.part, Parts.around(parts.part.copy())
        removed = sorted(parts.removed[: parts.removed_count].tolist())
        assert removed == np.flatnonzero(part == 0).tolist()
        assert (parts.size == recount.size).all()
        assert parts.tally["unused"] == recount.tally["unused"]
        assert parts.tally["pairs"] == recount.tally["pairs"] >= pairs_without(twin, removed)
        assert all(part[u] == part[v] or not (part[u] and part[v]) for u, v in twin.edges)
    assert pairs_without(twin, best[: chain["best_count"][0]].tolist()) <= chain["best_pairs"]


@pytest.mark.parametrize("seed", range(30))
def test_a_blend_is_the_best_choice_of_a_side_for_each_region(seed):
    graph, twin = numbered(seed, 24)
    draw, k = random.Random(seed), graph.size // 2
    ours = set(draw.sample(range(graph.size), k))
    theirs = ours ^ set(draw.sample(range(graph.size), graph.size // 3))
    regions = list(nx.connected_components(twin.subgraph(set(twin) - (ours & theirs))))
    blends = [ours]
    for region in regions:
        blends += [each - region | theirs & region for each in blends if (ours ^ theirs) & region]
    base, other = (Solution.of_nodes(graph, np.array(list(each), int)) for each in (ours, theirs))
    blend = base.blend(graph, other, k)
    assert blend.count == blend.removed.sum() <= k
    assert blend.pairs == pairs_without(twin, np.flatnonzero(blend.removed).tolist())
    assert blend.pairs == min(pairs_without(twin, each) for each in blends if len(each) <= k)
