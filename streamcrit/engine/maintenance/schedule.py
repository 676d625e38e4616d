"""The windows of an engine. Only the graph's thread uses this.

A window is settled before the first event at or after its start, by taking a copy of the graph; or
when it is entered, by a view of the history, if its start has passed. Ingest does not wait for the
analysis. The first query that needs it runs it, or else the next checkpoint, which stores the
result before any history is trimmed.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from streamcrit.compute.work import Work
from streamcrit.engine.history.replay import Past
from streamcrit.engine.history.segments import DAY, earliest
from streamcrit.engine.maintenance import hits
from streamcrit.engine.maintenance.calendar import (
    Calendar,
    Entry,
    Hits,
    Settled,
    later_names,
    renamed,
)
from streamcrit.engine.state import State
from streamcrit.live.arrays import NONE
from streamcrit.live.former_names import Rename, earlier_names
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.limits import HISTORY_DAYS, Limits
from streamcrit.protocol.values import show_time
from streamcrit.protocol.windows import Window

# Copies that wait for their analysis may hold this many nodes and links, beside the newest copy.
_RECORDS_IN_COPIES = 2_000_000


class Schedule:
    # The starts that are yet to be passed.
    unsettled: list[float]
    # The entries as a query last saw them, with the `seq` and the number of starts that it passed.
    _provisional: tuple[object, list[Entry]]

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._set([])

    def standing(self) -> list[Window]:
        return [entry.window for entry in self._entries if entry.withdrawn == math.inf]

    def next_change(self, time: float) -> float | None:
        """When a window next starts or ends."""
        place = bisect_right(self._bounds, time)
        return self._bounds[place] if place < len(self._bounds) else None

    def enter(self, window: Window, time: float, state: State, past: Past) -> None:
        """Add, replace or cancel a window. One that is only made longer keeps its hits."""
        former, entries, settled = state.graph.former, [], None
        for entry in self._entries:
            if entry.window.id == window.id and entry.withdrawn == math.inf:
                old = renamed(entry.window, later_names(former.renames, entry.renames))
                if old._replace(end=window.end, note=window.note) == window:
                    settled = entry.hits
                entry = entry._replace(withdrawn=time)
            entries.append(entry)
        if not window.cancel:
            entry = Entry(window, former.count, time, math.inf, settled)
            if not settled and window.start <= state.graph.state.clock:
                entry = entry._replace(hits=self._look_back(entry, state, past))
            entries.append(entry)
        since = earliest(past.segments)
        horizon = min(time - HISTORY_DAYS * DAY, time if since is None else since)
        self._set(each for each in entries if _of_use_until(each) >= horizon)

    def settle(self, time: float, state: State) -> None:
        """The graph is about to reach `time`."""
        if self.unsettled and self.unsettled[0] <= time:
            self._make_room(sum(state.stored))
            self._set(self._begun_by(time, self._entries, state))

    def calendar(self, time: float, state: State) -> Calendar:
        """A window that no event has settled yet stays open to events that arrive late."""
        entries = self._entries
        if self.unsettled and self.unsettled[0] <= time:
            key = state.seq, bisect_right(self.unsettled, time)
            if self._provisional[0] != key:
                self._provisional = key, self._begun_by(time, entries, state)
            entries = self._provisional[1]
        entries = [
            each if each.window.start <= time else each._replace(hits=None)
            for each in entries
            if each.added <= time < each.withdrawn
        ]
        renames = [each for each in state.graph.former.renames if each.t <= time] if entries else []
        return Calendar(time, entries, renames)

    def set_clock_back(self, now: float) -> None:
        self._set(
            each._replace(
                added=min(each.added, now),
                withdrawn=min(each.withdrawn, now) if each.withdrawn < math.inf else math.inf,
                hits=each.hits if each.window.start <= now else None,
            )
            for each in self._entries
        )

    def capture(self) -> dict[str, Any]:
        """The checkpoint calls each `Settled` for its hits, on the thread that writes it."""
        return {"windows": self._entries} if self._entries else {}

    def restore(self, saved: Mapping[str, Any]) -> None:
        self._set(
            Entry(Window(*window), renames, added, withdrawn, found and Settled(Hits(*found)))
            for window, renames, added, withdrawn, found in saved.get("windows", ())
        )

    def _set(self, entries: Iterable[Entry]) -> None:
        self._entries = sorted(entries, key=lambda each: (each.window.start, each.window.id))
        self._bounds = sorted(t for each in self.standing() for t in (each.start, each.end))
        self._provisional = None, []
        self.unsettled = [each.window.start for each in self._entries if _waits(each)]

    def _begun_by(self, time: float, entries: Sequence[Entry], state: State) -> list[Entry]:
        """These entries, with hits by the present graph for those that have begun."""
        rebuild, renames = self._copy(state), tuple(state.graph.former.renames)

        def begun(entry: Entry) -> Entry:
            start = hits.just_before(entry.window.start)
            return entry._replace(hits=Settled(partial(_hits, entry, renames, rebuild, start, [])))

        return [begun(e) if _waits(e) and e.window.start <= time else e for e in entries]

    def _look_back(self, entry: Entry, state: State, past: Past) -> Settled:
        start, since = entry.window.start, earliest(past.segments)
        if since is None:
            time, rebuild = float(state.graph.state.clock), self._copy(state)
        else:
            time = max(hits.just_before(start), since)
            rebuild = hits.from_the_history(past, time)
        late = (
            f"The history does not reach its start, so it goes by the graph at {show_time(time)}."
        )
        renames, doubts = tuple(state.graph.former.renames), [late] if time > start else []
        return Settled(partial(_hits, entry, renames, rebuild, time, doubts))

    def _copy(self, state: State) -> hits.Rebuild:
        """A commit cannot refuse, even if memory is short."""
        with suppress(MemoryError, OSError):
            return hits.from_a_copy(state, self._limits)
        return _too_little_memory

    def _make_room(self, records: int) -> None:
        waiting = [each.hits for each in self._entries if each.hits and not each.hits.known]
        if len(waiting) * records > _RECORDS_IN_COPIES:
            with suppress(MemoryError):
                for settled in waiting:
                    settled()


def _waits(entry: Entry) -> bool:
    return entry.hits is None and entry.window.start <= entry.withdrawn


def _of_use_until(entry: Entry) -> float:
    return min(entry.withdrawn, max(entry.window.end, entry.added))


def _too_little_memory(work: Work) -> State:
    raise RequestError("too_large", "there was too little memory for a copy")


def _hits(
    entry: Entry,
    renames: Sequence[Rename],
    rebuild: Callable[[Work], State],
    time: float,
    doubts: Sequence[str],
    work: Work,
) -> Hits:
    """A failure here must not make `outages` and every checkpoint fail."""
    try:
        state = rebuild(work)
        found = hits.find_hits(state, [_as_named_in(state, entry, renames)], time, work)
    except (RequestError, OSError, ValueError) as error:
        work.check()
        doubt = (
            f"It hits only the nodes that it names, for want of the graph at its start: {error}."
        )
        return Hits(entry.window.nodes, (), entry.renames, [doubt])
    return found._replace(doubts=[*doubts, *found.doubts])


def _as_named_in(state: State, entry: Entry, renames: Sequence[Rename]) -> Window:
    """The window under the names of a graph from before or after it was entered."""
    graph, window = state.graph, entry.window
    count = graph.former.count
    if count >= entry.renames:
        return renamed(window, later_names(graph.former.renames, entry.renames))
    since = [each for each in renames if count <= each.number < entry.renames]
    named = {*window.nodes, *(end for link in window.links for end in link[:2])}
    then = {
        node: [n for n, found in zip(own, graph.find_nodes(own), strict=True) if found != NONE]
        or [node]
        for node, own in earlier_names(since, named).items()
    }
    # Two nodes that have been merged since were one device, and both fail.
    nodes = tuple(name for node in window.nodes for name in then[node])
    return renamed(window, {node: own[0] for node, own in then.items()})._replace(nodes=nodes)
