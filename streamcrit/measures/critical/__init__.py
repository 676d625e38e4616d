"""The `critical` op: k nodes whose joint loss leaves few connected pairs, and what is left then.

A method only chooses nodes. The figures of the reply are exact for that choice, in that order.
"""

import time
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np

from streamcrit.compute.component import Adjacency
from streamcrit.compute.frozen_graph import FrozenGraph, Location, recomputed
from streamcrit.compute.ranking import Ranked
from streamcrit.compute.work import Work
from streamcrit.kernels.jit import Ints
from streamcrit.measures import lcc
from streamcrit.measures.critical import by_service, greedy
from streamcrit.measures.critical.removal import Damage, recount
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.ops import Request

_Outcome = tuple[Damage, dict[str, int]]


def answer(request: Request, graph: FrozenGraph, work: Work) -> dict[str, Any]:
    service = request["objective"] == "service"
    if request["method"] not in ("greedy", "search") and (service or request["protected"]):
        field = "objective" if service else "protected"
        raise RequestError("bad_request", f"{field} goes with the methods greedy and search", field)
    if service:
        return _by_service(request, graph, work)
    damage, computed = _METHODS[request["method"]](request, graph, work)
    caveat = lcc.caveat(request, graph) if request["method"] in ("rank", "ecnd") else {}
    return {**_figures(graph, damage), "recomputed": computed, **caveat}


def _by_service(request: Request, graph: FrozenGraph, work: Work) -> dict[str, Any]:
    served, k = by_service.ServedGraph(graph, request["protected"]), request["k"]
    if request["method"] == "search":
        picks, weights = by_service.search(served, k, request["seconds"], request["seed"], work)
    else:
        picks, weights = by_service.greedy(served, k, work)
    reply = _figures(graph, recount(graph, list(map(served.ranked, picks)), work))
    for row, weight in zip(reply["nodes"], weights[1:], strict=True):
        row["weight_after"] = weight
    totals = {"weight_before": weights[0], "weight_after": weights[-1]}
    return (
        reply
        | totals
        | {"recomputed": recomputed(served.union.components)}
        | served.rounding.caveat
    )


def _protected(request: Request, graph: FrozenGraph) -> list[Location]:
    return sorted(set(filter(None, map(graph.locate, request["protected"]))))


def _greedy(request: Request, graph: FrozenGraph, work: Work) -> _Outcome:
    return greedy.choose(graph, request["k"], work, _protected(request, graph))


def _search(request: Request, graph: FrozenGraph, work: Work) -> _Outcome:
    from streamcrit.measures.critical.search import improve

    k, started = request["k"], time.monotonic()
    protected = _protected(request, graph)
    # The search reports its own progress, which must not start again from nothing.
    damage, computed = greedy.choose(graph, k, Work(work.check), protected)
    if k == 1:  # One greedy cut is the best there is.
        return damage, computed
    start = [Location(each.place, each.node) for each in damage.losses if each.place is not None]
    picks = improve(graph, k, start, request["seconds"], request["seed"], work, started, protected)
    nodes = [Ranked(graph.components[place].names[node], place, node) for place, node in picks]
    return recount(graph, nodes, work), recomputed(graph.components)


def _by_ranking(request: Request, graph: FrozenGraph, work: Work) -> _Outcome:
    from streamcrit.measures.centrality import ranking

    k, ecnd = request["k"], request["method"] == "ecnd"
    nodes, computed = ranking(request, graph, work, None if ecnd else k)
    if ecnd:
        nodes = list(islice(_with_two_neighbours(graph, nodes, work), k))
    return recount(graph, nodes, work), computed


def _with_two_neighbours(
    graph: FrozenGraph, order: Sequence[Ranked], work: Work
) -> Iterator[Ranked]:
    """The nodes that have two neighbours or more once those yielded before them are gone."""
    reached: dict[int, tuple[Adjacency, Ints]] = {}
    for each in order:
        work.check()
        if each.place is None:
            continue
        if each.place not in reached:
            adjacency = graph.components[each.place].adjacency(parallel=False)
            reached[each.place] = adjacency, np.diff(adjacency.starts)
        (starts, neighbours, _), degree = reached[each.place]
        if degree[each.node] >= 2:
            degree[neighbours[starts[each.node] : starts[each.node + 1]]] -= 1
            yield each


def _figures(graph: FrozenGraph, damage: Damage) -> dict[str, Any]:
    sizes = np.array([each.size for each in graph.components], np.int64)
    pairs = before = int(sizes @ (sizes - 1)) // 2
    rows = []
    for loss in damage.losses:
        pairs -= loss.pairs
        rows.append({"node": loss.name, "pairs_after": pairs})
    nodes = int(sizes.sum()) + len(graph.lone) - len(rows)
    components = len(sizes) + len(graph.lone) - sum(loss.place is None for loss in damage.losses)
    for place, remains in damage.remains.items():
        components += remains.pieces - 1
        sizes[place] = remains.largest
    return {
        "nodes": rows,
        "pairs_before": before,
        "pairs_after": pairs,
        "components": components,
        "largest": int(sizes.max(initial=min(nodes, 1))),
        "mean_size": (2 * pairs + nodes) / nodes if nodes else 0.0,
    }


_METHODS = {"greedy": _greedy, "search": _search, "ecnd": _by_ranking, "rank": _by_ranking}
