"""Answers for a period, from readings of the nodes' running integrals at its ends.

Removing a node forgets its integrals. So a node that was removed and came back counts from its
return, like one that appeared, and a node that is gone at the end is not ranked.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from streamcrit.compute.work import Work
from streamcrit.engine.history.blocks import effect_times
from streamcrit.engine.history.replay import Past, Replay
from streamcrit.engine.listings import Integrals
from streamcrit.engine.maintenance.calendar import Hits
from streamcrit.engine.naming import node_names
from streamcrit.formats.export.snapshot import Totals
from streamcrit.kernels.jit import Floats, Longs
from streamcrit.kernels.texts import Texts
from streamcrit.live.arrays import NONE
from streamcrit.live.excerpt import Excerpt
from streamcrit.live.former_names import heirs
from streamcrit.live.graph import LiveGraph
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.ops import Reply, Request
from streamcrit.protocol.values import show
from streamcrit.protocol.windows import Window

Span = tuple[float, float]

# Means that agree in this many digits are tied: a difference of integrals is no more exact.
_DIGITS = 9
# A difference of served times is rounded to microseconds, so that no downtime is exactly none.
_SECONDS_DIGITS = 6
_ROW = ("node", "availability", "downtime")


class _Reading(NamedTuple):
    """Every node at one time, and what one of its integrals has gained in the spans so far."""

    excerpt: Excerpt
    gained: Floats
    # How many renames there had been.
    renames: int


def integrals(past: Past, request: Request, work: Work) -> Reply:
    start, end = request["from"], request["to"]
    replay, reach = Replay(), 0.0
    graph = replay.seek(past, start, work).graph
    first, renames = _read(graph), graph.former.count
    last = None
    for time, sign in _ends(past, [(start, end)], end):
        graph = replay.seek(past, time, work, before_reset=sign > 0).graph
        last = _carry(last, graph, sign, lambda excerpt: excerpt.nodes.integral)
        reach += sign * float(graph.state.reach_integral)
    assert last
    gained = Integrals.of(last.excerpt)._replace(integral=last.gained)
    places = _places(first, renames, graph, last.excerpt)
    chosen = _chosen(past.names.then(request, graph), graph, last.excerpt)
    reply = _compared(Integrals.of(first)._replace(at=start), gained, places, chosen, request)
    return {"seq": replay.state.seq, "reach_integral": max(reach, 0.0)} | reply


def between_snapshots(start: Totals, end: Totals, request: Request) -> Reply:
    first, last = (
        Integrals(
            each.at, Texts.pack(list(each.nodes)), *np.reshape([*each.nodes.values()], (-1, 3)).T
        )
        for each in (start, end)
    )
    place_of = {name: place for place, name in enumerate(end.nodes)}
    places, chosen = (
        np.array([place_of.get(name, NONE) for name in names], np.int64)
        for names in (start.nodes, request["nodes"] or end.nodes)
    )
    stayed = _stayed(first.since, last.since, places)
    last.integral[places[stayed]] -= first.integral[stayed]
    last = last._replace(size=last.size.astype(np.int64))
    reply = _compared(first, last, places, _known(request, chosen), request)
    return {"reach_integral": max(end.reach_integral - start.reach_integral, 0.0)} | reply


def _compared(
    first: Integrals, gained: Integrals, places: Longs, chosen: Longs, request: Request
) -> Reply:
    """`gained` has the nodes at the end, each with what its integral gained in the period.

    `places` says where among them each node of `first` is, or NONE.
    """
    common = places[places != NONE]
    returned = common[gained.since[common] != first.since[places != NONE]]
    within = gained._replace(integral=gained.integral.clip(0), since=gained.since.clip(first.at))
    rows = within.by_mean(
        chosen, None if request["nodes"] else request["top"], request["order"], _DIGITS
    )
    return {
        "nodes": [{name: row[name] for name in row if name != "since"} for row in rows],
        "appeared": _sorted(gained.names, np.setdiff1d(np.arange(len(gained.names)), common)),
        "returned": _sorted(gained.names, returned),
        "vanished": _sorted(first.names, np.flatnonzero(places == NONE)),
    }


def availability(past: Past, request: Request, work: Work) -> Reply:
    start, end = request["from"], request["to"]
    replay, last = Replay(), None
    counted_from = _first_root(past, replay, start, end, work)
    spans, rootless = _without((counted_from, end), request["exclude"]), counted_from > start
    planned = _Planned(list(past.calendar.begun(counted_from, end, work)))
    for time, sign in _ends(past, spans, end, planned.bounds()):
        graph = replay.seek(past, time, work, before_reset=sign > 0).graph
        last = _carry(last, graph, sign, lambda excerpt: excerpt.nodes.served_time)
        planned.read(last, graph, time, sign)
        rootless |= bool(sign < 0 and graph.state.nodes and not graph.state.roots)
    assert last
    graph.require_roots()
    excerpt, nodes = last.excerpt, last.excerpt.nodes

    seconds = np.zeros(len(nodes.since))
    for a, b in spans:
        work.check()
        seconds += (b - nodes.since.clip(a)).clip(0)
    excused, served_meanwhile = planned.sums(len(seconds))
    seconds = (
        np.where((seconds - excused).round(_SECONDS_DIGITS) > 0, seconds - excused, 0.0)
        if excused.any()
        else seconds
    )
    served = last.gained - served_meanwhile
    downtime = (seconds - served).round(_SECONDS_DIGITS).clip(0, seconds)
    downtime = np.where(served.round(_SECONDS_DIGITS) > 0, downtime, seconds)
    # A node that has had no time yet is rated by its state at the end.
    share = np.divide(seconds - downtime, seconds, out=nodes.served * 1.0, where=seconds > 0)
    weights = excerpt.weights if excerpt.weights.any() else None

    chosen = _chosen(past.names.then(request, graph), graph, excerpt)
    chosen = chosen[excerpt.names.take(chosen).argsort()]
    chosen = chosen[np.argsort(share[chosen], kind="stable")]
    chosen = chosen[: None if request["nodes"] else request["top"]]
    columns = excerpt.names.take(chosen).tolist(), share[chosen].tolist(), downtime[chosen].tolist()
    rows = [dict(zip(_ROW, row, strict=True)) for row in zip(*columns, strict=True)]
    for place in np.flatnonzero(excused[chosen]).tolist():
        rows[place]["planned"] = excused.item(chosen[place])
    return {
        "seq": replay.state.seq,
        "availability": float(np.average(share, weights=weights)),
        "excluded": max(end - counted_from - sum(b - a for a, b in spans), 0.0),
        "rootless": rootless,
        "counted_from": counted_from,
        "nodes": rows,
    }


class _Planned:
    """For each node, the seconds that it spent in maintenance windows, and those of them served.

    No span reaches across a window's start or end, so a node is hit for the whole of one or not.
    """

    def __init__(self, windows: Sequence[tuple[Window, Hits]]) -> None:
        self._windows = windows
        self._last: _Reading | None = None
        self._sums, self._hit = np.zeros((2, 0)), np.zeros(0, np.bool_)
        self._open: list[Hits] = []

    def bounds(self) -> list[float]:
        return [time for window, _ in self._windows for time in (window.start, window.end)]

    def read(self, reading: _Reading, graph: LiveGraph, time: float, sign: int) -> None:
        if not self._windows:
            return
        if sign < 0:
            self._open = [hits for each, hits in self._windows if each.start <= time < each.end]
        nodes = reading.excerpt.nodes
        names = {name for hits in self._open for name in hits.after(graph.former.renames).nodes()}
        hit, sums = (
            np.isin(nodes.record, graph.find_nodes(list(names))),
            np.zeros((2, len(nodes.since))),
        )
        if last := self._last:
            places = _places(last.excerpt, last.renames, graph, reading.excerpt)
            stayed = _stayed(last.excerpt.nodes.since, nodes.since, places)
            sums[:, places[stayed]] = self._sums[:, stayed]
            if sign > 0:  # A merge since the span's start must not change who is hit in it.
                hit[places[stayed]] = self._hit[stayed]
        sums += sign * hit * np.stack(((time - nodes.since).clip(0), nodes.served_time))
        self._last, self._sums, self._hit = reading, sums, hit

    def sums(self, nodes: int) -> tuple[Floats, Floats]:
        seconds, served = self._sums if self._windows else np.zeros((2, nodes))
        return seconds.round(_SECONDS_DIGITS).clip(0), served


def _first_root(past: Past, replay: Replay, start: float, end: float, work: Work) -> float:
    """When in the period the first root became known, or `start` if there was one before."""
    graph = replay.seek(past, start, work).graph
    if graph.state.roots or _read(graph).nodes.served_time.any():
        return start
    for time in _root_times(past, replay.position, float(graph.state.clock), work):
        if time > end:
            break
        if replay.seek(past, time, work).graph.state.roots:
            return time
    return end


def _root_times(past: Past, position: int, clock: float, work: Work) -> Iterator[float]:
    """When events after `position` name a root. Some may be stale, and have no effect."""
    for end, block in past.blocks(position):
        work.check()
        if block.reset_clock:
            clock = block.now
            continue
        times = effect_times(block, clock)
        clock = float(times[-1])
        if "root" in block.batch.numbers:
            named = (block.batch.numbers["root"] == 1) & (
                np.arange(end - len(times), end) >= position
            )
            latest = min((each.time for each in past.resets if each.end > end), default=clock)
            yield from np.unique(times[named].clip(max=latest)).tolist()


def _without(period: Span, excluded: Sequence[Span]) -> list[Span]:
    """What is left of a period. The excluded spans may overlap, and reach beyond it."""
    (start, end), spans = period, []
    for a, b in [*sorted(excluded), (end, end)]:
        if start < min(a, end):
            spans.append((start, min(a, end)))
        start = max(start, b)
    return spans


def _ends(
    past: Past, spans: Sequence[Span], last: float, stops: Sequence[float] = ()
) -> list[tuple[float, int]]:
    """The times at which to read, each with the sign that its reading counts with.

    Setting the clock back rescales the integrals, so no span may reach across that; nor across
    one of `stops`.
    """
    stops = sorted({*stops, *(reset.time for reset in past.resets)})
    ends = []
    for start, end in spans:
        for a, b in pairwise([start, *(time for time in stops if start < time < end), end]):
            ends += [(a, -1), (b, 1)] if a < b else []
    return [*ends, (last, 0)]


def _read(graph: LiveGraph) -> Excerpt:
    return graph.excerpt(graph.all_nodes())


def _carry(
    earlier: _Reading | None, graph: LiveGraph, sign: int, integral: Callable[[Excerpt], Floats]
) -> _Reading:
    excerpt = _read(graph)
    gained = sign * integral(excerpt)
    if earlier:
        places = _places(earlier.excerpt, earlier.renames, graph, excerpt)
        stayed = _stayed(earlier.excerpt.nodes.since, excerpt.nodes.since, places)
        gained[places[stayed]] += earlier.gained[stayed]
    return _Reading(excerpt, gained, graph.former.count)


def _stayed(earlier_since: Floats, since: Floats, places: Longs) -> Longs:
    """The earlier nodes that are still there, and were not removed in between."""
    known = np.flatnonzero(places != NONE)
    stayed: Longs = known[since[places[known]] == earlier_since[known]]
    return stayed


def _places(earlier: Excerpt, renames: int, graph: LiveGraph, excerpt: Excerpt) -> Longs:
    """Where each node of `earlier` is in `excerpt`, which has all of `graph`; or NONE.

    There had been so many `renames` at the earlier time.
    """
    names = earlier.names
    if later := heirs(graph.former.since(renames)):
        names = Texts.pack([later.get(name, name) for name in names.tolist()])
    records = graph.find_packed(names)
    return np.where(records == NONE, NONE, np.searchsorted(excerpt.nodes.record, records))


def _chosen(request: Request, graph: LiveGraph, excerpt: Excerpt) -> Longs:
    if not request["nodes"]:
        return np.arange(len(excerpt.nodes.record))
    records = graph.find_nodes(node_names(graph, request["nodes"], "nodes"))
    return np.searchsorted(excerpt.nodes.record, _known(request, records.astype(np.int64)))


def _known(request: Request, found: Longs) -> Longs:
    """What was found for the request's `nodes`, without repeats. A NONE among it is refused."""
    for place in np.flatnonzero(found == NONE)[:1].tolist():
        message = f"there is no node {show(request['nodes'][place])} at the end of the period"
        raise RequestError("not_found", message, "nodes")
    return np.unique(found)


def _sorted(names: Texts, places: Longs) -> list[str]:
    some = names.take(places)
    return some.take(some.argsort()).tolist()
