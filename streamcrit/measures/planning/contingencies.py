"""Every single failure by its loss, or every double failure by its `extra`. Exact.

A pair's extra is its loss less the two single losses. One search after each first failure gives the
loss of every second node and link. Two risks of several elements each need a search of their own.

Failures are numbered as the network's elements, and then the risks.
"""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from streamcrit.compute.frozen_graph import FrozenGraph
from streamcrit.compute.lowpoints import NO_ELEMENTS, Layout, Search
from streamcrit.compute.rounding import Rounding
from streamcrit.compute.work import Work
from streamcrit.kernels.jit import Floats, Longs
from streamcrit.measures.planning.network import Numbering, WholeGraph
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.limits import over_limit
from streamcrit.protocol.ops import Reply, Request

# A step is an element visited. A search takes this many more, whatever its size.
_SEARCH_STEPS = 2000
# Tasks of some tens of milliseconds.
_TASK_STEPS = 4_000_000
_PAIR = np.dtype([("extra", "f8"), ("loss", "f8"), ("first", "i8"), ("second", "i8")])


class _Study(NamedTuple):
    layout: Layout
    node_starts: Sequence[int]
    link_starts: Sequence[int]
    of: Sequence[str]
    # The elements of each risk that has several, and the one element of each later risk.
    wide: Sequence[Longs]
    narrow: Longs
    # What a search gives with no failure, and each failure's own loss.
    intact: float
    single: Floats
    tolerance: float
    top: int


class _Task(NamedTuple):
    """First failures, each with the range of risks to pair it with if it is a risk."""

    firsts: list[tuple[int, range]]
    steps: int


def answer(request: Request, graph: FrozenGraph, work: Work) -> Reply:
    numbering, top = Numbering(graph), request["top"]
    network = numbering.network(request["objective"])
    names = list(network.risks) if "risks" in request["of"] else []
    names.sort(key=lambda name: len(network.risks[name]) == 1)
    risks = [network.risks[name] for name in names]
    wide = [each for each in risks if len(each) > 1]
    narrow = np.concatenate([NO_ELEMENTS, *risks[len(wide) :]])
    firsts, steps = _firsts(network, numbering, request["of"])
    total = _steps(network, request["depth"], len(risks), len(wide), int(steps.sum()))
    if total > graph.limits.planning_steps:
        raise _too_large(request, graph, total, int(steps.sum()))

    starts = numbering.node_starts
    layout = network.layout(np.repeat(np.arange(len(starts) - 1), np.diff(starts)))
    intact, single = _single_losses(layout, wide, narrow, work)
    asked = {field: request[field] for field in ("depth", "objective")}
    amount = int if network.by_pairs else float

    def failure(number: int) -> Reply:
        risk = number - network.elements
        return numbering.failure(number) if risk < 0 else {"risk": names[risk]}

    if request["depth"] == 1:
        kinds = [kind in request["of"] for kind in ("nodes", "links", "risks")]
        found = np.flatnonzero(
            single * np.repeat(kinds, [network.size, len(network.u), len(risks)])
        )
        worst = found[np.argsort(-single[found], kind="stable")[:top]].tolist()
        rows = [{"failures": [failure(each)], "loss": amount(single[each])} for each in worst]
        return asked | {"count": len(found), "contingencies": rows}

    most = graph.limits.events
    kept = most if top is None else min(top, most)
    tolerance, caveat = Rounding.of(network.weight, abs(intact))
    known = layout, starts, numbering.link_starts, request["of"], wide, narrow, intact, single
    study = _Study(*known, tolerance, kept)
    best, done = _Worst(kept), 0
    tasks = [*_element_tasks(firsts, steps, work), *_risk_tasks(study, network.elements, work)]
    whole = sum(task.steps for task in tasks)
    for (count, pairs), task in zip(work.spread(_try, study, tasks), tasks, strict=True):
        best.add(pairs, count)
        if best.count > most and top != kept:
            raise over_limit("top asks for more double failures", "events", graph.limits, "top")
        done += task.steps
        work.progress(done, whole)
    rows = [
        {
            "failures": [failure(first), failure(second)],
            "loss": amount(loss),
            "extra": amount(extra),
        }
        for extra, loss, first, second in best.pairs().tolist()
    ]
    return asked | {"count": best.count, "contingencies": rows} | caveat


def _firsts(network: WholeGraph, numbering: Numbering, of: Sequence[str]) -> tuple[Longs, Longs]:
    """The elements of the components that can lose something, and the steps to search each."""
    nodes, links = np.diff(numbering.node_starts), np.diff(numbering.link_starts)
    steps = (nodes + links + _SEARCH_STEPS) * (links > 0)
    if not network.by_pairs:
        steps *= np.diff(np.append(0, np.cumsum(network.root))[numbering.node_starts]) > 0
    steps = np.append(
        np.repeat(steps * ("nodes" in of), nodes), np.repeat(steps * ("links" in of), links)
    )
    return np.flatnonzero(steps), steps[steps > 0]


def _steps(network: WholeGraph, depth: int, risks: int, wide: int, for_elements: int) -> int:
    searches = wide if depth == 1 else risks + wide * (wide + 1) // 2
    return searches * (network.elements + _SEARCH_STEPS) + (for_elements if depth == 2 else 0)


def _too_large(request: Request, graph: FrozenGraph, steps: int, for_elements: int) -> RequestError:
    instead = "critical with k 2 for the worst two nodes, or impact for a pair that you name"
    if request["depth"] == 1:
        instead = "with `of` nodes and links, and impact for a risk that you name"
    elif for_elements <= graph.limits.planning_steps:
        instead = f"with `of` nodes and links, or for depth 1, or {instead}"
    else:
        instead = f"for depth 1, {instead}"
    what = f"depth {request['depth']} takes {steps} steps on this graph"
    error = over_limit(what, "planning_steps", graph.limits)
    return RequestError(error.code, f"{error}; ask {instead}", "depth", limit=error.limit)


def _single_losses(
    layout: Layout, wide: Sequence[Longs], narrow: Longs, work: Work
) -> tuple[float, Floats]:
    search = Search(layout)
    intact = search.run()
    by_element, by_wide = search.forest.loss.copy(), []
    for members in wide:
        work.check()
        by_wide.append(search.run(members) - intact)
    return intact, np.concatenate([by_element, by_wide, by_element[narrow]])


def _element_tasks(firsts: Longs, steps: Longs, work: Work) -> Iterator[_Task]:
    spent = np.append(0, np.cumsum(steps))
    marks = np.searchsorted(spent, np.arange(0, spent[-1], _TASK_STEPS * work.grain))
    for start, end in pairwise(sorted({*marks.tolist(), len(firsts)})):
        listed = [(first, range(0)) for first in firsts[start:end].tolist()]
        yield _Task(listed, int(spent[end] - spent[start]))


def _risk_tasks(study: _Study, elements: int, work: Work) -> Iterator[_Task]:
    """A risk with an empty range is paired with all that one search gives."""
    steps = elements + _SEARCH_STEPS
    searches = max(_TASK_STEPS * work.grain // steps, 1)
    wide, every = len(study.wide), range(len(study.wide) + len(study.narrow))
    for start in every[::searches]:
        risks = every[start : start + searches]
        yield _Task([(elements + risk, range(0)) for risk in risks], len(risks) * steps)
    for risk in range(wide):
        for start in range(risk + 1, wide, searches):
            others = range(start, min(start + searches, wide))
            yield _Task([(elements + risk, others)], len(others) * steps)


def _try(study: _Study, task: _Task) -> tuple[int, np.ndarray]:
    """How many of the task's pairs have an extra, and the worst of them."""
    search, worst = Search(study.layout), _Worst(study.top)
    for first, others in task.firsts:
        for start, further in _further_losses(study, search, first, others):
            extra = further - study.single[start : start + len(further)]
            found = np.flatnonzero(extra > study.tolerance * (further + study.single[first]))
            kept = found[extra[found] >= worst.floor]
            pairs = np.empty(len(kept), _PAIR)
            pairs["extra"], pairs["loss"] = extra[kept], further[kept] + study.single[first]
            pairs["first"], pairs["second"] = first, kept + start
            worst.add(pairs, len(found))
    return worst.count, worst.pairs()


def _further_losses(
    study: _Study, search: Search, first: int, others: range
) -> Iterator[tuple[int, Floats]]:
    """Runs of second failures: where each starts, and what they lose once `first` has failed."""
    nodes, links, loss = study.node_starts, study.link_starts, search.forest.loss
    elements, risk = len(loss), first - len(loss)
    if others:
        both = [search.run(np.append(study.wide[risk], study.wide[other])) for other in others]
        yield elements + others.start, np.array(both) - study.intact - study.single[first]
        return
    if risk >= 0:
        wide = len(study.wide)
        search.run(study.wide[risk] if risk < wide else study.narrow[risk - wide])
        runs = {"nodes": (0, links[0]), "links": (links[0], elements)}
        start = max(risk + 1, wide)
        yield elements + start, loss[study.narrow[start - wide :]]
    else:
        place = bisect_right(nodes if first < links[0] else links, first) - 1
        search.run(first, (nodes[place], nodes[place + 1]))
        runs = {
            "nodes": (first + 1, nodes[place + 1]),
            "links": (max(first + 1, links[place]), links[place + 1]),
        }
    for kind, (start, end) in runs.items():
        if kind in study.of and start < end:
            yield start, loss[start:end]


class _Worst:
    """The `top` pairs by extra, then by loss, then by number; and a `count` of all."""

    def __init__(self, top: int) -> None:
        self.count = 0
        # A pair with less extra than this is not among them.
        self.floor = 0.0 if top else np.inf
        self._top = top
        self._parts = [np.empty(0, _PAIR)]
        self._held = 0

    def add(self, pairs: np.ndarray, count: int) -> None:
        self.count += count
        if len(pairs):
            self._parts.append(pairs)
            self._held += len(pairs)
            if self._held > 2 * self._top:
                self._parts, self._held = [self.pairs()], self._top
                self.floor = self._parts[0]["extra"][-1]

    def pairs(self) -> np.ndarray:
        held = np.concatenate(self._parts)
        order = np.lexsort((held["second"], held["first"], -held["loss"], -held["extra"]))
        return held[order[: self._top]]
