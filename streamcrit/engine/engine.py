"""The one way in: events to apply, requests to answer.

An engine has no clock. Where a method takes `now`, the machine's time gives the rules of the wall
clock, and None those of the event clock. One thread at a time may use an engine.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Self

from streamcrit.compute.work import Work
from streamcrit.engine.change import Change
from streamcrit.engine.checkpoint import Checkpoint
from streamcrit.engine.from_networkx import events_of
from streamcrit.engine.history.history import History
from streamcrit.engine.history.past_names import PastNames
from streamcrit.engine.history.queries import PastPlanner
from streamcrit.engine.history.recording import commit_recorded
from streamcrit.engine.history.replay import Past
from streamcrit.engine.history.segments import Retention
from streamcrit.engine.maintenance import hits
from streamcrit.engine.maintenance.admission import admit_windows
from streamcrit.engine.maintenance.calendar import Calendar
from streamcrit.engine.maintenance.schedule import Schedule
from streamcrit.engine.naming import with_aliases
from streamcrit.engine.planner import STATE_BYTES, Plan
from streamcrit.engine.snapshots import plan_snapshot
from streamcrit.engine.state import State, status
from streamcrit.engine.writes import Alarms
from streamcrit.formats.export.snapshot import Snapshot
from streamcrit.live.columns import Buffer
from streamcrit.live.excerpt import ExcerptBuffer
from streamcrit.protocol.limits import HISTORY_BYTES_IN_MEMORY, HISTORY_DAYS, Limits
from streamcrit.protocol.ops import OPS, Reply, Request, asks_of_the_past, check_request, code

# No request is to wait for an import.
for _op in OPS.values():
    for _name in filter(
        None, (_op.answer, _op.period, _op.shortcut, _op.memory, _op.doubts, _op.planned)
    ):
        code(_name)


class Engine(State):
    """A live graph that answers the daemon's requests, in this process.

    >>> engine = Engine()
    >>> engine.apply([{"op": "up", "u": "a", "v": "b"}, {"op": "up", "u": "b", "v": "c"}])
    2
    >>> engine.answer({"op": "critical", "k": 1})["nodes"]
    [{'node': 'b', 'pairs_after': 0}]

    For requests about the past it keeps a history in memory, of up to `history_days` and
    `history_bytes`. With zero for either it keeps none.

    `apply`, `answer` and `from_networkx` are public. The other members are their steps, which the
    daemon takes one by one, and may change.
    """

    def __init__(
        self,
        limits: Limits | None = None,
        *,
        history_days: float = HISTORY_DAYS,
        history_bytes: int = HISTORY_BYTES_IN_MEMORY,
    ) -> None:
        if not (history_days >= 0 and history_bytes >= 0):
            raise ValueError("history_days and history_bytes must be 0 or more")
        super().__init__(limits)
        self.history = History(Retention(history_days, history_bytes))
        # Off where a store takes the history's checkpoints, and keeps them on disk.
        self.checkpoints_in_memory = True
        self._past = PastPlanner(self._limits)
        self._schedule = Schedule(self._limits)

    @classmethod
    def from_networkx(cls, graph: Any, limits: Limits | None = None) -> Self:
        """An engine with a networkx graph's nodes and links, all up, at time 0.

        Nodes are named by `str`. It keeps a node's `label`, `pos`, `root`, `weight` and `risks`,
        and a link's `p` and `risks`. The keys of a multigraph make parallel links, and directions
        are dropped. If a `root`, `weight` or `risks` does not fit, that attribute is ignored
        throughout, with a warning.
        """
        engine = cls(limits)
        engine.apply(events_of(graph))
        return engine

    def apply(
        self,
        events: Iterable[Mapping[str, Any]] | Mapping[str, Sequence[Any]],
        now: float | None = None,
        *,
        match: bool = False,
    ) -> int:
        """Apply events, given as maps or as a map of columns, and return how many they were.

        Raises `RequestError` if any is bad, and then applies none. With `match` they are rows of
        a table, in which a link without a key is its pair's only link.
        """
        events = events if isinstance(events, Mapping) else list(events)
        change = self.writer.admission.change(
            events, None if now is None else float(now), match=match
        )
        self.commit(self._with_windows_checked(change, ()))
        return change.events

    def answer(self, request: Mapping[str, Any], now: float | None = None) -> Reply:
        """Return the reply to a request of any op but `snapshot`, or raise `RequestError`."""
        checked = check_request(request, self._limits)
        kind = OPS[checked["op"]].kind
        if kind == "write":
            reply = self.commit(self.admit(checked, now))
        elif kind == "read" and not asks_of_the_past(checked):
            reply = self.read(checked, now)
        else:
            plan = self.plan(checked, now)
            reply = plan.stamp | plan.run(Work.within(checked["timeout"]))
        return reply | {"id": request["id"]} if "id" in request else reply

    @property
    def cache_bytes(self) -> int:
        return self._planner.components.cache.nbytes

    @property
    def history_since(self) -> float | None:
        return self.history.since

    def admit(
        self,
        request: Request,
        now: float | None,
        pending: Sequence[Change] = (),
        received: float | None = None,
    ) -> Change:
        """Check a write, as if `pending` were committed, and change nothing.

        `received` is the machine's time, which under the wall clock is `now`.
        """
        now = None if now is None else float(now)
        change = self.writer.admit(request, now, pending, now if received is None else received)
        return self._with_windows_checked(change, pending)

    def commit(self, change: Change) -> Reply:
        if change.windows:
            self._enter_windows(change)
        if change.reset_clock:
            self._schedule.set_clock_back(change.now)
        if starts := self._schedule.unsettled:
            self.writer.alarms = Alarms(starts, partial(self._schedule.settle, state=self))
        fields = self._record(change) if self.history.enabled else self.writer.commit(change)
        self.writer.alarms = None
        at = max(change.now, float(self.graph.state.clock))
        return {"ok": True, "seq": self.seq, "at": at, **fields}

    def settled_status(self, now: float | None) -> Reply:
        """`status` at the present, or at an earlier moment if links would have to expire first."""
        if not self.graph.expires_by(now or 0):
            self._show(now)
        return self._stamp() | status(self, {}, now)

    def plan(self, request: Request, now: float | None) -> Plan[Reply]:
        op, at = OPS[request["op"]], request.get("at")
        present = max(float(now or 0), float(self.graph.state.clock))
        calendar = Calendar()
        if op.planned or op.period:
            calendar = self._schedule.calendar(present if at is None else min(at, present), self)
        if asks_of_the_past(request):
            names = PastNames.of(request, self.graph, self.writer.observations.names.node)
            plan = self._past.plan(request, self.history, present, self.stored, names, calendar)
        else:
            plan = super().plan(self._without_aliases(request), now)
        return (
            self._with_planned(plan, request, calendar) if op.planned and calendar.entries else plan
        )

    def next_maintenance(self) -> float | None:
        return self._schedule.next_change(self.graph.time)

    def save(self, room: ExcerptBuffer | None = None) -> Checkpoint:
        return Checkpoint(self.graph, self.writer.capture() | self._schedule.capture(), room)

    def read(self, request: Request, now: float | None) -> Reply:
        return super().read(self._without_aliases(request), now)

    def plan_snapshot(self, now: float | None) -> Plan[Snapshot]:
        summary = self.read({"op": "status"}, now)
        return plan_snapshot(self.graph, self._planner.components, summary, self._limits)

    @classmethod
    def load(cls, sections: Mapping[str, Buffer], limits: Limits | None = None) -> Self:
        engine = super().load(sections, limits)
        engine.history = History.unknown(engine.history.retention)
        return engine

    def _restore(self, intake: Mapping[str, Any]) -> None:
        super()._restore(intake)
        self._schedule.restore(intake)

    def _with_windows_checked(self, change: Change, pending: Sequence[Change]) -> Change:
        if not change.windows:
            return change
        return admit_windows(change, pending, self, self._schedule.standing())

    def _enter_windows(self, change: Change) -> None:
        """They come before the batch's other events, which may pass their starts."""
        times, past = change.times().clip(self.graph.state.clock), self._whole_past()
        for place, window in change.windows.items():
            self._schedule.enter(window, times.item(place), self, past)

    def _whole_past(self) -> Past:
        segments = self.history.view() if self.history.enabled else ()
        return Past(segments, self._limits, PastNames((), {}), Calendar())

    def _with_planned(self, plan: Plan[Reply], request: Request, calendar: Calendar) -> Plan[Reply]:
        def take_graph() -> hits.Rebuild:
            if request["at"] is None:
                return hits.from_a_copy(self, self._limits)
            return hits.from_the_history(self._whole_past(), calendar.time)

        mark = code(OPS[request["op"]].planned)(request, calendar, take_graph)
        nbytes = plan.nbytes + sum(self.stored) * STATE_BYTES * calendar.takes_a_copy
        return replace(
            plan, run=lambda work: mark(plan.stamp | plan.run(work), work), nbytes=nbytes
        )

    def _without_aliases(self, request: Request) -> Request:
        names = self.writer.observations.names
        return with_aliases(request, names.node) if names.node_of else request

    def _record(self, change: Change) -> dict[str, Any]:
        fields = commit_recorded(change, self.writer, self.graph, self.history)
        clock, records = float(self.graph.state.clock), sum(self.stored)
        if self.checkpoints_in_memory and self.history.wants_checkpoint(clock, records):
            self.history.checkpoint_in_memory(self.save, clock, records)
        return fields
