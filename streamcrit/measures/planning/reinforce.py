"""The k new links that lower the exposure most, picked one at a time, each the best for its cost.

Exposure is the sum of the rows of `cuts` and `bridges`, and of each risk's loss. A link to another
component, or to a node that is not served, never lowers it. The picking stops when no link does.

Links are tried in the order of a bound on what they save, until the bound falls to the best found.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from streamcrit.compute.frozen_graph import FrozenGraph
from streamcrit.compute.rounding import Rounding
from streamcrit.compute.work import Work
from streamcrit.kernels.jit import Longs
from streamcrit.measures.planning.distances import Distances
from streamcrit.measures.planning.network import Numbering
from streamcrit.measures.planning.splits import Splits
from streamcrit.protocol.ops import Reply, Request


class _Link(NamedTuple):
    u: int
    v: int
    risks: tuple[str, ...] = ()
    cost: float = 1.0


class _Reach(NamedTuple):
    distances: Distances
    max_km: float


def answer(request: Request, graph: FrozenGraph, work: Work) -> Reply:
    numbering, reach = Numbering(graph), None
    network = numbering.network(request["objective"])
    if request["max_km"] is not None:
        reach = _Reach(Distances(numbering.names(), graph.positions), request["max_km"])
    candidates = None if request["candidates"] is None else _candidates(request, numbering, reach)
    amount = int if network.by_pairs else float
    splits = Splits(network, work)
    # The running sums of savings stay within a few times the exposure.
    tolerance, caveat = Rounding.of(network.weight, 4 * splits.exposure)
    rows: list[Reply] = []
    reply = {"objective": request["objective"], "exposure_before": amount(splits.exposure)} | caveat
    while len(rows) < request["k"]:
        noise = tolerance * splits.exposure
        if candidates is None:
            link = _best_of_all(splits, reach, noise, work)
        else:
            link = _best_candidate(splits, candidates, network.risks, noise, work)
        if link is None:
            break
        network = network.with_links([(link.u, link.v, link.risks)])
        splits = Splits(network, work)
        row: Reply = {"u": numbering.name(link.u), "v": numbering.name(link.v)}
        row["exposure_after"] = amount(splits.exposure)
        if candidates is not None:
            row |= {"cost": link.cost, "risks": list(link.risks)}
        if reach:
            row["km"] = float(reach.distances.km(link.u, link.v))
        rows.append(row)
        work.progress(len(rows), request["k"])
    return reply | {"links": rows} | ({"unplaced": reach.distances.unplaced} if reach else {})


def _candidates(request: Request, numbering: Numbering, reach: _Reach | None) -> list[_Link]:
    """Those whose ends are up, and within reach."""
    links = []
    for *ends, cost, risks in request["candidates"]:
        u, v = map(numbering.node, ends)
        if u is not None and v is not None:
            links.append(_Link(u, v, risks, cost))
    if reach and links:
        near = reach.distances.km(*_ends(links).T) <= reach.max_km
        links = [link for link, kept in zip(links, near.tolist(), strict=True) if kept]
    return links


def _ends(links: Sequence[_Link]) -> Longs:
    return np.array([(link.u, link.v) for link in links], np.int64)


def _best_of_all(splits: Splits, reach: _Reach | None, noise: float, work: Work) -> _Link | None:
    """Of equal links from one node: the shortest if there is a `reach`, else the first by name."""
    bounds = splits.savings.bounds()
    order = np.argsort(-bounds, kind="stable")
    rising = -bounds[order]
    # The nodes that may still be an end of a better link are a range of `order`, which shrinks.
    savings, held = splits.savings.among(order), range(len(order))
    best, most = None, 0.0
    for turn, node in enumerate(order.tolist()):
        end = int(np.searchsorted(rising, bounds[node] - most - noise))
        if end <= turn + 1:
            break
        work.check()
        if 2 * (end - turn) < len(held):
            savings, held = splits.savings.among(order[turn:end]), range(turn, end)
        others = order[turn + 1 : end]
        km = reach.distances.km(node, others) if reach else np.zeros(len(others))
        near = km <= (reach.max_km if reach else 0)
        if not near.any():
            continue
        saved = savings.of_links_from(turn - held.start)[turn + 1 - held.start : end - held.start]
        saved *= near
        if saved.max() > most + noise:
            most = saved.max()
            equal = saved >= most - noise
            other = int(others[equal][np.lexsort((others[equal], km[equal]))[0]])
            best = _Link(min(node, other), max(node, other))
    return best


def _best_candidate(
    splits: Splits, links: Sequence[_Link], risks: Iterable[str], noise: float, work: Work
) -> _Link | None:
    """Of equal ones, the first that is listed."""
    numbers = {name: number for number, name in enumerate(risks)}
    nodes, ends = np.unique(_ends(links), return_inverse=True)
    savings, ends = splits.savings.among(nodes), ends.reshape(-1, 2)
    costs = np.array([link.cost for link in links])
    hopes = (splits.savings.bounds()[nodes][ends].sum(axis=1) + noise) / costs
    # The links from one node with the same risks are rated together, the most hopeful first.
    groups: defaultdict[tuple[int, frozenset[int]], list[int]] = defaultdict(list)
    for place in np.argsort(-hopes).tolist():
        shared = frozenset(numbers[name] for name in links[place].risks if name in numbers)
        groups[ends.item(place, 0), shared].append(place)
    most, best = 0.0, -1
    for (node, shared), places in groups.items():
        if hopes[places[0]] < most:
            break
        work.check()
        saved = savings.of_links_from(node, shared)[ends[places, 1]]
        for place, saving in zip(places, saved.tolist(), strict=True):
            worth = saving / links[place].cost
            if saving > noise and (worth, -place) > (most, -best):
                most, best = worth, place
    return links[best] if most else None
