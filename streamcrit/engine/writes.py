"""Writes, in two steps: `admit` may refuse and changes nothing, `commit` changes and cannot refuse.

The daemon puts a change on disk between the two, and may admit several before it commits the
first. What `commit` does depends only on the change and on the commits before it, so committing the
log again gives the same graph.
"""

from collections import OrderedDict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from streamcrit.engine.change import Change
from streamcrit.live.apply import DESCRIBE, LINK_UP, NODE_DOWN, WITHDRAW
from streamcrit.live.arrays import NONE
from streamcrit.live.batch import Batch, LinkName, as_rows, count_events, event_error
from streamcrit.live.clock import set_clock_back
from streamcrit.live.graph import LiveGraph
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.limits import FUTURE_SLACK, Limits, over_limit
from streamcrit.protocol.ops import Request
from streamcrit.protocol.values import show

# A producer that has been silent for this many seconds may be forgotten to make room for another.
_PRODUCER_PATIENCE = 3600


class _Producer(NamedTuple):
    number: int
    received: float | None


class _Source(NamedTuple):
    t: float
    links: frozenset[LinkName]


class Writer:
    def __init__(self, graph: LiveGraph, limits: Limits) -> None:
        self.seq = self.future = 0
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
        batch = self.check(request["events"], now, pending)
        return timed(batch, now, received=received, producer=producer, number=number)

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
        try:  # If memory is short, it must show before the batch is in the log.
            count = sum(map(len, batches))
            self._graph.reserve(2 * count, count, sum(len(each.texts.data) for each in batches))
        except (MemoryError, OSError):
            raise RequestError(
                "too_large", "there is too little memory for the graph to grow"
            ) from None
        return batch

    def commit(self, change: Change) -> dict[str, Any]:
        if change.duplicate:
            return {"accepted": 0, "duplicate": True}
        if change.reset_clock:
            return {"accepted": 0, "seconds": self._reset_clock(change.now)}
        self._graph.apply(change.batch, change.now)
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
        return {"accepted": change.events, "duplicate": False}

    def capture(self) -> dict[str, Any]:
        """What `restore` needs. It holds frozen sets where it stores lists."""
        producers, sources = list(self._producers.items()), list(self._sources.items())
        return {"seq": self.seq, "future": self.future, "producers": producers, "sources": sources}

    def restore(self, saved: Mapping[str, Any]) -> None:
        self.seq, self.future = saved["seq"], saved.get("future", 0)
        self._producers.update((name, _Producer(*last)) for name, last in saved["producers"])
        for name, (t, links) in saved["sources"]:
            self._sources[name] = _Source(t, frozenset(links))

    def _reset_clock(self, now: float) -> float:
        ahead = max(float(self._graph.state.clock) - now, 0.0)
        if ahead:
            set_clock_back(self._graph, now)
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
            self._graph.apply(batch, change.now)
        self.seq += len(gone)
        return len(gone)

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


def _too_early(t: float, now: float) -> str:
    hint = "check the sender's clock"
    for unit, scale in (("milliseconds", 1e3), ("microseconds", 1e6), ("nanoseconds", 1e9)):
        if now / 10 < t / scale < now * 10:
            hint = f"it looks like {unit}, but t is in seconds"
    return f"t is {t - now:.0f} s ahead of this machine's time; {hint}"
