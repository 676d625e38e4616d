"""Writes, in two steps: `admit` may refuse and changes nothing, `commit` changes and cannot refuse.

The daemon puts a change on disk between the two, and may admit several before it commits the
first. What `commit` does depends only on the change and on the commits before it, so committing the
log again gives the same graph.
"""

import itertools
from collections import OrderedDict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from streamcrit.engine.change import Change
from streamcrit.live.apply import DESCRIBE, LINK_UP, NODE_DOWN, REMOVE, WITHDRAW
from streamcrit.live.arrays import NONE
from streamcrit.live.batch import Batch, LinkName, as_rows, count_events, event_error
from streamcrit.live.clock import set_clock_back
from streamcrit.live.graph import LiveGraph
from streamcrit.observations import Observations
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.limits import FUTURE_SLACK, Limits, over_limit
from streamcrit.protocol.ops import Request
from streamcrit.protocol.reports import Report, check_report, is_report
from streamcrit.protocol.values import show

# A producer that has been silent for this many seconds may be forgotten to make room for another.
_PRODUCER_PATIENCE = 3600
# The most `doubts` in a reply.
_DOUBTS = 10


class _Producer(NamedTuple):
    number: int
    received: float | None


class _Source(NamedTuple):
    t: float
    links: frozenset[LinkName]


class Writer:
    def __init__(self, graph: LiveGraph, limits: Limits) -> None:
        self.seq = self.future = 0
        self.observations = Observations(graph)
        self._graph = graph
        self._limits = limits
        # The one silent for longest comes first.
        self._producers: OrderedDict[str, _Producer] = OrderedDict()
        self._sources: dict[str, _Source] = {}

    def admit(
        self, request: Request, now: float | None, pending: Sequence[Change], received: float | None
    ) -> Change:
        if request["op"] == "reset_clock":
            if now is None:
                raise RequestError("bad_request", "under the event clock only events set the time")
            return Change(Batch.of([]), now, reset_clock=True)
        field = "links" if request["op"] == "sync" else "events"
        count = count_events(request[field])
        if count > self._limits.events:
            raise over_limit(f"{field} has {count} items", "events", self._limits, field)
        if request["op"] == "sync":
            batch = self.check(self._listed(request, now, pending), now, pending, "link")
            t = request["t"] if now is None or request["t"] is None else min(request["t"], now)
            return timed(batch, now, source=request["source"], t=t)
        producer, number = request["producer"], request["batch"]
        if (producer is None) != (number is None):
            absent = "producer" if producer is None else "batch"
            raise RequestError("bad_request", "producer and batch go together", absent)
        if producer is not None and number <= self._last_number(producer, pending, received):
            return Change(Batch.of([]), now or 0.0, duplicate=True)
        fields = {"received": received, "producer": producer, "number": number}
        return self.admit_events(request["events"], now, pending, match=request["match"], **fields)

    def admit_events(
        self, events: Any, now: float | None, pending: Sequence[Change] = (), **fields: Any
    ) -> Change:
        events, reports = _split_reports(events)
        change = timed(self.check(events, now, pending), now, **fields)
        if not reports:
            return change
        future = change.future
        for place, report in reports.items():
            reports[place], ahead = _no_later(report, now)
            future += ahead
        if len(reports) == 1 and not pending and not (change.batch.op == REMOVE).any():
            reports = {place: self.observations.shortened(each) for place, each in reports.items()}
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
                    raise event_error(index, _too_early(batch.numbers["t"][index], now), "t")
        except RequestError as error:
            message = error.message.replace(f"event {error.index}:", f"{noun} {error.index}:", 1)
            raise RequestError(error.code, message, error.field, error.index) from None
        batches = [*(change.batch for change in pending), batch]
        self._check_limits(batches)
        self._reserve(sum(map(len, batches)), sum(len(each.texts.data) for each in batches))
        return batch

    def commit(self, change: Change) -> dict[str, Any]:
        if change.duplicate:
            return {"accepted": 0, "duplicate": True}
        if change.reset_clock:
            return {"accepted": 0, "seconds": self._reset_clock(change.now)}
        doubts = self._apply(change)
        self.seq += change.events
        self.future += change.future
        if change.source is not None:
            down = self._withdraw(change.source, change)
            return {"accepted": change.events + down, "up": change.events, "down": down}
        if change.producer is not None and change.number is not None:
            self._producers[change.producer] = _Producer(change.number, change.received)
            self._producers.move_to_end(change.producer)
            while self._spare_producers() < 0 and self._may_forget(change.received):
                self._producers.popitem(last=False)
        reply = {"accepted": change.events, "duplicate": False}
        return reply | {"doubts": doubts[:_DOUBTS]} if doubts else reply

    def capture(self) -> dict[str, Any]:
        """What `restore` needs. It holds frozen sets where it stores lists."""
        producers, sources = list(self._producers.items()), list(self._sources.items())
        counts = {"seq": self.seq, "future": self.future}
        observations = self.observations.capture()
        return counts | {"producers": producers, "sources": sources, "observations": observations}

    def restore(self, saved: Mapping[str, Any]) -> None:
        self.seq, self.future = saved["seq"], saved.get("future", 0)
        self._producers.update((name, _Producer(*last)) for name, last in saved["producers"])
        for name, (t, links) in saved["sources"]:
            self._sources[name] = _Source(t, frozenset(links))
        if "observations" in saved:
            self.observations.restore(saved["observations"])

    def _apply(self, change: Change) -> list[str]:
        """Apply a change's events and reports in their order, and return the doubts they raise."""
        doubts: list[str] = []
        if not change.reports:
            self.observations.apply(change.batch, change.now, doubts, match=change.match)
            return doubts
        for reporting, run in itertools.groupby(range(change.events), change.reports.__contains__):
            if reporting:
                reports = [change.reports[place] for place in run]
                self.observations.report(reports, change.now, doubts)
                self._take_over(reports, change.now)
            else:
                batch = change.batch.take(np.fromiter(run, np.int64))
                self.observations.apply(batch, change.now, doubts, match=change.match)
        return doubts

    def _take_over(self, reports: Sequence[Report], now: float) -> None:
        """A source's first full report replaces the list that it last sent by `sync`."""
        for report in reports if self._sources else ():
            if report.is_whole and report.source in self._sources:
                listed = self._sources.pop(report.source).links
                gone = self.observations.unclaimed(report.source, listed)
                self.observations.apply(Batch.naming(WITHDRAW, gone), now, [])

    def _reset_clock(self, now: float) -> float:
        ahead = max(float(self._graph.state.clock) - now, 0.0)
        if ahead:
            set_clock_back(self._graph, now)
            self.observations.set_clock_back(now)
            for name, source in self._sources.items():
                self._sources[name] = source._replace(t=min(source.t, now))
        return ahead

    def _last_number(self, name: str, pending: Sequence[Change], received: float | None) -> int:
        for change in reversed(pending):
            if change.producer == name and change.number is not None:
                return change.number
        if name in self._producers:
            return self._producers[name].number
        new = {change.producer for change in pending if change.producer} - self._producers.keys()
        if self._spare_producers() <= len(new) and not self._may_forget(received):
            message = (
                f"{self._limits.producers} producers have sent batches within the last hour, "
                "which is the limit (limits.producers)"
            )
            raise RequestError("busy", message, "producer", limit="producers")
        return -1

    def _spare_producers(self) -> int:
        return self._limits.producers - len(self._producers)

    def _may_forget(self, received: float | None) -> bool:
        oldest = next(iter(self._producers.values()), None)
        if oldest is None:
            return False
        if received is None or oldest.received is None:
            return True
        return received - oldest.received >= _PRODUCER_PATIENCE

    def _listed(self, request: Request, now: float | None, pending: Sequence[Change]) -> list[Any]:
        """The links of a `sync` as `up` events."""
        source, t = request["source"], request["t"]
        if now is not None and t is not None and t > now + FUTURE_SLACK:
            raise RequestError("bad_request", _too_early(t, now), "t")
        events = list(as_rows(request["links"]))
        if not events and not request["allow_empty"]:
            message = "links is empty; set allow_empty if the source really sees no link"
            raise RequestError("bad_request", message, "links")
        if events and source not in self._sources:
            new = {source, *(each.source for each in pending if each.source)} - self._sources.keys()
            if len(self._sources) + len(new) > self._limits.sources:
                raise over_limit("this would be one more source", "sources", self._limits, "source")
        for index, link in enumerate(events):
            if isinstance(link, Mapping):
                if link.get("op") not in (None, "up"):
                    message = f"link {index}: op must be up or absent, got {show(link['op'])}"
                    raise RequestError("bad_request", message, "op", index)
                events[index] = {**link, "op": "up", "t": t if link.get("t") is None else link["t"]}
        return events

    def _withdraw(self, name: str, change: Change) -> int:
        """Take down the links that a source no longer lists, and return how many they are."""
        t = max(change.now, float(self._graph.state.clock)) if change.t is None else change.t
        listed = frozenset(link for link in change.batch.links() if link[0] != link[1])
        last = self._sources.pop(name, _Source(0.0, frozenset()))
        gone = sorted(last.links - listed)
        # An overtaken list must not make us forget what the newer one had.
        kept = _Source(t, listed) if t >= last.t else _Source(last.t, last.links | listed)
        if kept.links:
            self._sources[name] = kept
        batch = Batch.naming(WITHDRAW, gone, t) if gone else Batch.of([{"op": "tick", "t": t}])
        if gone or t > self._graph.state.clock:
            self.observations.apply(batch, change.now, [])
        self.seq += len(gone)
        return len(gone)

    def _check_reports(self, changes: Sequence[Change]) -> None:
        """Check that there is room for the reports of the last change, after all the others."""
        limits, state, observations = self._limits, self._graph.state, self.observations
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


def _split_reports(events: Any) -> tuple[Any, dict[int, Report]]:
    """The events with a tick for each report, and the checked reports by their places."""
    if not isinstance(events, list | tuple):
        return events, {}
    with suppress(TypeError, ValueError):  # Most batches have none, which this finds out soonest.
        if "report" not in map(dict.get, events, itertools.repeat("op")):
            return events, {}
    events, reports = list(events), {}
    for place, event in enumerate(events):
        if is_report(event):
            try:
                reports[place] = check_report(event)
            except RequestError as error:
                raise event_error(place, error.message, error.field) from None
            events[place] = {"op": "tick", "t": reports[place].t or 0.0}
    return events, reports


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


def _too_early(t: float, now: float) -> str:
    hint = "check the sender's clock"
    for unit, scale in (("milliseconds", 1e3), ("microseconds", 1e6), ("nanoseconds", 1e9)):
        if now / 10 < t / scale < now * 10:
            hint = f"it looks like {unit}, but t is in seconds"
    return f"t is {t - now:.0f} s ahead of this machine's time; {hint}"
