"""Plans for requests about the past. Planning copies nothing; the run rebuilds what it needs."""

import threading
from dataclasses import replace
from functools import partial

from streamcrit.compute.work import Work
from streamcrit.engine.doubts import with_doubts
from streamcrit.engine.history.history import CHECKPOINT_BYTES, History
from streamcrit.engine.history.kept_reports import NoLongerKept, state_with_reports
from streamcrit.engine.history.past_names import PastNames
from streamcrit.engine.history.replay import Past, Replay
from streamcrit.engine.history.segments import earliest
from streamcrit.engine.maintenance.calendar import Calendar
from streamcrit.engine.planner import STATE_BYTES, Plan, asked, estimate_bytes
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.limits import Limits
from streamcrit.protocol.ops import OPS, Reply, Request, asks_of_a_period, code
from streamcrit.protocol.values import show_time


class PastPlanner:
    def __init__(self, limits: Limits) -> None:
        # The last state is kept for nearby times. It and its own cache each get this much.
        self._most_bytes = limits.cache_bytes // 4
        self._limits = replace(limits, cache_bytes=self._most_bytes)
        self._replay = Replay()
        self._turn = threading.Lock()

    def plan(
        self,
        request: Request,
        history: History,
        present: float,
        stored: tuple[int, int],
        names: PastNames,
        calendar: Calendar,
    ) -> Plan[Reply]:
        past = Past(history.view(), self._limits, names, calendar)
        # Not `history.since`: another thread may trim the history at any moment.
        since = earliest(past.segments) if history.enabled else None
        if since is None:
            raise _no_history(request, history)
        request = _with_times(request, since, present)
        stamp: Reply = {"ok": True, "at": request["at"]}
        if request.get("to") is None:
            run = partial(self._answer, past, request, since)
        else:
            run = partial(code(OPS[request["op"]].period), past, request)
            stamp |= {"at": request["to"], "from": request["from"], "to": request["to"]}
        nbytes = _estimate_bytes(request, past, *stored)
        return Plan((asked(request), history.position), stamp, run, nbytes)

    def _answer(self, past: Past, request: Request, since: float, work: Work) -> Reply:
        time, request = request["at"], request | {"at": None}
        op = OPS[request["op"]]
        if op.needs_reports:
            plan = state_with_reports(past, time, work).plan(request, time)
            return plan.stamp | plan.run(work)
        witness, doubts = None, []
        if op.doubts and any(segment.writes_start is not None for segment in past.segments):
            try:
                witness = state_with_reports(past, time, work)
            except NoLongerKept:
                doubts = ["The feeds' reports of that time are gone, and with them their doubts."]
        while not self._turn.acquire(timeout=0.05):
            work.check()
        try:
            # It is put back only after a seek that succeeds: one that fails leaves it half way.
            replay, self._replay = self._replay, Replay()
            state = replay.seek(past, time, work)
            if sum(state.stored) * STATE_BYTES <= self._most_bytes:
                self._replay = replay
            request = past.names.then(request, state.graph)
            if op.kind == "read":
                reply = state.read(request, time)
                return reply | {"history_since": since} if "history_since" in reply else reply
            plan = state.plan_beside(witness or state, request, time)
        finally:
            self._turn.release()
        return with_doubts(plan.stamp | plan.run(work), doubts)


def _estimate_bytes(request: Request, past: Past, nodes: int, links: int) -> int:
    """The graph may have been larger than it is now, which a checkpoint then shows."""
    largest = max(each.checkpoint.nbytes for each in past.segments if each.checkpoint)
    total = max((nodes + links) * STATE_BYTES, largest * STATE_BYTES // CHECKPOINT_BYTES)
    total += max(part.nbytes for segment in past.segments for part in segment.parts)
    return total + estimate_bytes(request, nodes, links)


def _given_times(request: Request) -> dict[str, float]:
    return {name: request[name] for name in ("at", "from", "to") if request.get(name) is not None}


def _no_history(request: Request, history: History) -> RequestError:
    why = "the graph is too large for its size limit, or no checkpoint could be written"
    why = why if history.position else "no event yet"
    why = f"there is no history: {why if history.enabled else 'it is turned off'}"
    return RequestError("bad_request", why, next(iter(_given_times(request)), None))


def _with_times(request: Request, since: float, present: float) -> Request:
    """The request with its times checked, and with `at`, `from` and `to` if it has a period."""
    given = _given_times(request)
    for name, time in given.items():
        if time < since:
            message = f"{name} is {show_time(time)}, but the history starts at {show_time(since)}"
            raise RequestError("bad_request", message, name)
        if time > present:
            message = (
                f"{name} is {show_time(time)}, in the future; the present is {show_time(present)}"
            )
            raise RequestError("bad_request", message, name)
    times = {"at": max(present, since)} | given
    if asks_of_a_period(request):
        times = {"from": since, "to": times["at"]} | times
        for early, late in (("from", "at"), ("from", "to"), ("to", "at")):
            if times[early] > times[late]:
                raise RequestError("bad_request", f"{early} is after {late}", early)
    return request | times
