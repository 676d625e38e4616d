"""Checking events against the protocol, the machine's time, and the room that is left."""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from streamcrit.engine.change import Change
from streamcrit.live.apply import DESCRIBE, LINK_UP, NODE_DOWN, REMOVE
from streamcrit.live.arrays import NONE
from streamcrit.live.batch import RENAME, Batch, event_error
from streamcrit.live.graph import LiveGraph
from streamcrit.observations import Observations
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.events import CHECKED_APART
from streamcrit.protocol.limits import FUTURE_SLACK, Limits, over_limit
from streamcrit.protocol.reports import Report, check_report, is_report
from streamcrit.protocol.values import show
from streamcrit.protocol.windows import Window, check_window, is_window


class Admission:
    """`pending` are changes that have been admitted, and are not committed yet."""

    def __init__(self, graph: LiveGraph, observations: Observations, limits: Limits) -> None:
        self._graph = graph
        self._observations = observations
        self._limits = limits

    def change(
        self, events: Any, now: float | None, pending: Sequence[Change] = (), **fields: Any
    ) -> Change:
        events, reports, windows = _set_apart(events)
        change = timed(self.check(events, now, pending), now, windows=windows, **fields)
        if windows:  # Their ticks are events without a time.
            change.batch.numbers["t"][list(windows)] = np.nan
        if change.batch.renames():
            self._check_renames(replace(change, reports=reports), pending)
        if not reports:
            return change
        future = change.future
        for place, report in reports.items():
            reports[place], ahead = _no_later(report, now)
            future += ahead
        undoes = not {REMOVE, RENAME}.isdisjoint(change.batch.op.tobytes())
        if len(reports) == 1 and not pending and not undoes:
            reports = {place: self._observations.shortened(each) for place, each in reports.items()}
        change = replace(change, reports=reports, future=future)
        self._check_reports([*pending, change])
        return change

    def check(
        self, events: Any, now: float | None, pending: Sequence[Change] = (), noun: str = "event"
    ) -> Batch:
        """Check events against the protocol, the machine's time and the room in the graph."""
        try:
            batch = events if isinstance(events, Batch) else Batch.of(events)
            if now is not None and "t" in batch.numbers:
                for index in np.flatnonzero(batch.numbers["t"] > now + FUTURE_SLACK)[:1].tolist():
                    raise event_error(index, too_early(batch.numbers["t"][index], now), "t")
        except RequestError as error:
            message = error.message.replace(f"event {error.index}:", f"{noun} {error.index}:", 1)
            raise RequestError(error.code, message, error.field, error.index) from None
        batches = [*(change.batch for change in pending), batch]
        self._check_limits(batches)
        self._reserve(sum(map(len, batches)), sum(len(each.texts.data) for each in batches))
        return batch

    def _check_renames(self, change: Change, pending: Sequence[Change]) -> None:
        """A node to rename must be known, or be named by an event or a report that comes before."""
        batch, node = change.batch, self._observations.names.node
        places = batch.renames()
        found = self._graph.find_nodes([node(batch.texts[place]) for place in places])
        if not (unknown := set(itertools.compress(places, found == NONE))):
            return
        named = {name for each in pending for names in mentions(each) for name in names}
        for place, names in enumerate(mentions(change)):
            if place in unknown and (old := batch.texts[place]) not in named:
                message = f"event {place}: there is no node {show(old)}"
                raise RequestError("not_found", message, "u", place)
            named.update(names)

    def _check_reports(self, changes: Sequence[Change]) -> None:
        """Check that there is room for the reports of the last change, after all the others."""
        limits, state, observations = self._limits, self._graph.state, self._observations
        own = sum(len(report.observations) for report in changes[-1].reports.values())
        if own > limits.events:
            raise over_limit(f"the reports have {own} observations", "events", limits, "events")
        reports = [report for change in changes for report in change.reports.values()]
        new = {report.source for report in reports if not report.forget} - observations.sources
        if new and len(observations.sources) + len(new) > limits.sources:
            raise over_limit("this would be one more source", "sources", limits, "source")
        count = sum(len(report.observations) for report in reports)
        count += sum(change.events for change in changes)
        room = limits.observations - observations.size, limits.links - state.links
        if count > min(*room, (limits.nodes - state.nodes) // 2):
            unknown = list(observations.unknown(reports))
            if unknown and len(unknown) > room[0]:
                total = observations.size + len(unknown)
                raise over_limit(f"{total} observations would be kept", "observations", limits)
            links = Batch.naming(LINK_UP, observations.links_for(unknown))
            self._check_limits([*(change.batch for change in changes), links])
        self._reserve(count, 0)

    def _reserve(self, events: int, text_bytes: int) -> None:
        """If memory is short, it must show before the change is in the log."""
        try:
            self._graph.reserve(2 * events, events, text_bytes)
        except (MemoryError, OSError):
            message = "there is too little memory for the graph to grow"
            raise RequestError("too_large", message) from None

    def _check_limits(self, batches: Sequence[Batch]) -> None:
        graph, limits = self._graph, self._limits
        events = sum(map(len, batches))
        spare = {
            "nodes": limits.nodes - graph.state.nodes,
            "links": limits.links - graph.state.links,
        }
        if 2 * events <= spare["nodes"] and events <= spare["links"]:
            return
        # Near a limit, count what is really new. A removal makes room only for later batches.
        links = list(
            {
                link
                for batch in batches
                for op, link in zip(batch.op.tolist(), batch.links(), strict=True)
                if LINK_UP <= op <= NODE_DOWN or (op == DESCRIBE and not link[0])
            }
        )
        names = list({name for link in links for name in link[:2] if name})
        links = [link for link in links if link[0] and link[0] != link[1]]
        for limit, found in (("nodes", graph.find_nodes(names)), ("links", graph.find(links)[2])):
            new = int((found == NONE).sum())
            if new > max(spare[limit], 0):
                total = graph.state[limit] + new
                raise over_limit(f"the graph would have {total} {limit}", limit, limits)


def timed(batch: Batch, now: float | None, **fields: Any) -> Change:
    """The change for a batch. Under the wall clock no sender moves the clock past `now`."""
    future = 0
    if now is not None and "t" in batch.numbers:
        future = int(np.count_nonzero(batch.numbers["t"] > now))
        batch = replace(batch, numbers=batch.numbers | {"t": np.minimum(batch.numbers["t"], now)})
    return Change(batch, now or 0.0, future=future, **fields)


def mentions(change: Change) -> Iterator[Sequence[str]]:
    """For each event, the names that may be nodes or aliases after it."""
    batch = change.batch
    for place, (op, link) in enumerate(zip(batch.op.tolist(), batch.links(), strict=True)):
        if report := change.reports.get(place):
            yield [name for said in report.observations for name in (*said[:2], *said.names)]
        elif op == RENAME:
            yield [batch.objects[place]["to"]]
        else:
            yield () if op == REMOVE or (op == DESCRIBE and link[0]) else link[:2]


def _set_apart(events: Any) -> tuple[Any, dict[int, Report], dict[int, Window]]:
    """The events with a tick for each report and window, and those checked, by their places."""
    if not isinstance(events, list | tuple):
        return events, {}, {}
    with suppress(TypeError, ValueError):  # Most batches have none, which this finds out soonest.
        if CHECKED_APART.keys().isdisjoint(map(dict.get, events, itertools.repeat("op"))):
            return events, {}, {}
    events, reports, windows = list(events), {}, {}
    for place, event in enumerate(events):
        try:
            if is_report(event):
                reports[place] = check_report(event)
                events[place] = {"op": "tick", "t": reports[place].t or 0.0}
            elif is_window(event):
                windows[place] = check_window(event)
                events[place] = {"op": "tick", "t": 0.0}
        except RequestError as error:
            raise event_error(place, error.message, error.field) from None
    return events, reports, windows


def _no_later(report: Report, now: float | None) -> tuple[Report, int]:
    """A report with no time after `now`, and how many of its observations had one."""
    if now is None:
        return report, 0
    if report.t is not None and report.t > now:
        report = report._replace(t=now)
    ahead = sum(said.t > now for said in report.observations if said.t)
    if ahead:
        observations = (
            said._replace(t=now) if said.t and said.t > now else said
            for said in report.observations
        )
        report = report._replace(observations=tuple(observations))
    return report, ahead


def too_early(t: float, now: float) -> str:
    hint = "check the sender's clock"
    for unit, scale in (("milliseconds", 1e3), ("microseconds", 1e6), ("nanoseconds", 1e9)):
        if now / 10 < t / scale < now * 10:
            hint = f"it looks like {unit}, but t is in seconds"
    return f"t is {t - now:.0f} s ahead of this machine's time; {hint}"
