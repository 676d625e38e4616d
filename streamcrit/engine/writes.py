"""Writes, in two steps: `admit` may refuse and changes nothing, `commit` changes and cannot refuse.

The daemon puts a change on disk between the two, and may admit several before it commits the
first. What `commit` does depends only on the change and on the commits before it, so committing the
log again gives the same graph.
"""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from streamcrit.engine.admission import Admission, timed, too_early
from streamcrit.engine.change import Change
from streamcrit.engine.producers import Producers
from streamcrit.live.apply import WITHDRAW
from streamcrit.live.batch import Batch, LinkName, as_rows, count_events
from streamcrit.live.clock import set_clock_back
from streamcrit.live.graph import LiveGraph
from streamcrit.observations import Observations
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.limits import FUTURE_SLACK, Limits, over_limit
from streamcrit.protocol.ops import Request
from streamcrit.protocol.reports import Report
from streamcrit.protocol.values import show

# The most `doubts` in a reply.
_DOUBTS = 10


class _Source(NamedTuple):
    t: float
    links: frozenset[LinkName]


class Alarms(NamedTuple):
    """`ring` is told the time of the first event that reaches one of `times`, before that event."""

    times: Sequence[float]
    ring: Callable[[float], None]


class Writer:
    def __init__(self, graph: LiveGraph, limits: Limits) -> None:
        self.seq = self.future = 0
        self.observations = Observations(graph)
        self.admission = Admission(graph, self.observations, limits)
        self.alarms: Alarms | None = None
        self._graph = graph
        self._limits = limits
        self._producers = Producers(limits)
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
            batch = self.admission.check(self._listed(request, now, pending), now, pending, "link")
            t = request["t"] if now is None or request["t"] is None else min(request["t"], now)
            return timed(batch, now, source=request["source"], t=t)
        producer, number = request["producer"], request["batch"]
        if (producer is None) != (number is None):
            absent = "producer" if producer is None else "batch"
            raise RequestError("bad_request", "producer and batch go together", absent)
        if producer is not None and number <= self._producers.last_number(
            producer, pending, received
        ):
            return Change(Batch.of([]), now or 0.0, duplicate=True)
        fields = {"received": received, "producer": producer, "number": number}
        return self.admission.change(
            request["events"], now, pending, match=request["match"], **fields
        )

    def commit(self, change: Change) -> dict[str, Any]:
        if change.duplicate:
            return {"accepted": 0, "duplicate": True}
        if change.reset_clock:
            return {"accepted": 0, "seconds": self._reset_clock(change.now)}
        doubts = [doubt for part in self._between_alarms(change) for doubt in self._apply(part)]
        self.seq += change.events
        self.future += change.future
        if change.source is not None:
            down = self._withdraw(change.source, change)
            return {"accepted": change.events + down, "up": change.events, "down": down}
        if change.producer is not None and change.number is not None:
            self._producers.note(change.producer, change.number, change.received)
        reply = {"accepted": change.events, "duplicate": False}
        return reply | {"doubts": doubts[:_DOUBTS]} if doubts else reply

    def capture(self) -> dict[str, Any]:
        """What `restore` needs. It holds frozen sets where it stores lists."""
        producers, sources = list(self._producers.last.items()), list(self._sources.items())
        counts = {"seq": self.seq, "future": self.future}
        observations = self.observations.capture()
        return counts | {"producers": producers, "sources": sources, "observations": observations}

    def restore(self, saved: Mapping[str, Any]) -> None:
        self.seq, self.future = saved["seq"], saved.get("future", 0)
        self._producers.last.update(saved["producers"])
        for name, (t, links) in saved["sources"]:
            self._sources[name] = _Source(t, frozenset(links))
        if "observations" in saved:
            self.observations.restore(saved["observations"])

    def _between_alarms(self, change: Change) -> Iterator[Change]:
        """Each part must be applied before the next is taken."""
        start = 0
        if self.alarms and not 0 < change.now < self.alarms.times[0]:
            times = change.times()
            for place in np.unique(np.searchsorted(times, self.alarms.times)).tolist():
                if place < change.events:
                    yield from [change.section(start, place)] if start < place else ()
                    self.alarms.ring(times.item(place))
                    start = place
        yield change.section(start, change.events) if start else change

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
                listed = self.observations.own_names(self._sources.pop(report.source).links)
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

    def _listed(self, request: Request, now: float | None, pending: Sequence[Change]) -> list[Any]:
        """The links of a `sync` as `up` events."""
        source, t = request["source"], request["t"]
        if now is not None and t is not None and t > now + FUTURE_SLACK:
            raise RequestError("bad_request", too_early(t, now), "t")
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
        if self.alarms:
            self.alarms.ring(t)
        listed = frozenset(link for link in change.batch.links() if link[0] != link[1])
        last = self._sources.pop(name, _Source(0.0, frozenset()))
        own_names = self.observations.own_names
        gone = sorted(own_names(last.links) - own_names(listed))
        # An overtaken list must not make us forget what the newer one had.
        kept = _Source(t, listed) if t >= last.t else _Source(last.t, last.links | listed)
        if kept.links:
            self._sources[name] = kept
        batch = Batch.naming(WITHDRAW, gone, t) if gone else Batch.of([{"op": "tick", "t": t}])
        if gone or t > self._graph.state.clock:
            self.observations.apply(batch, change.now, [])
        self.seq += len(gone)
        return len(gone)
