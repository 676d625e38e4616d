"""Running analyses beside ingest.

Each has a thread of its own that hands short tasks to one pool, so a cheap analysis takes turns
with a long one instead of waiting for it. Requests for the same result share one run, each with its
own deadline. A run stops once nobody waits for it.
"""

import os
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

from streamcrit.compute.work import Work, core_count
from streamcrit.engine.planner import Plan
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.limits import Limits
from streamcrit.protocol.ops import Reply
from streamcrit_daemon.connections import Connection
from streamcrit_daemon.counters import Counters

_NICENESS = 10
# How many of one peer's requests may wait for runs, shared or not.
_PEER_WAITERS = 256


@dataclass(eq=False)
class Waiter:
    """`peer` is None for the daemon's own work. One of `succeed` and `fail` is called, once."""

    peer: bytes | None
    succeed: Callable[[Reply], None]
    fail: Callable[[Exception], None]
    timeout: float | None = None
    since: float = field(default_factory=time.monotonic)
    # It waits only while this lasts.
    connection: Connection | None = None
    stamp: Reply = field(default_factory=dict)

    @property
    def gone(self) -> bool:
        return self.connection is not None and self.connection.ended


@dataclass(eq=False)
class _Run:
    peer: bytes | None
    waiters: list[Waiter]

    def check(self) -> None:
        if not self.waiters:
            raise RequestError("timeout", "nobody waits for this analysis any more")


def yield_to_ingest() -> None:
    """Lower this thread's priority. Only Linux has one for each thread."""
    if sys.platform == "linux":
        thread = threading.get_native_id()
        os.setpriority(os.PRIO_PROCESS, thread, max(os.getpriority(os.PRIO_PROCESS, 0), _NICENESS))


class Analyses:
    def __init__(self, limits: Limits, counters: Counters, make_work: Callable[..., Work]) -> None:
        self._limits = limits
        self._counters = counters
        self._make_work = make_work
        self._pool = ThreadPoolExecutor(core_count(), "kernel", yield_to_ingest)
        self._lock = threading.Lock()
        # The runs that can still be joined, and those whose thread has not ended.
        self._open: dict[Hashable, _Run] = {}
        self._running: Counter[bytes | None] = Counter()

    def submit(self, op: str, plan: Plan[Reply], waiter: Waiter) -> None:
        waiter.stamp = plan.stamp
        with self._lock:
            self._check_room(waiter.peer, plan.key in self._open)
            if plan.key in self._open:
                self._open[plan.key].waiters.append(waiter)
                return
            run = _Run(waiter.peer, [waiter])
            threading.Thread(target=self._run, args=(op, plan, run), name=op, daemon=True).start()
            self._open[plan.key] = run
            self._running[run.peer] += 1
            self._counters.add("analyses", "running")

    def expire(self) -> None:
        """Refuse the requests whose time is up, or whose client has gone."""
        now, late = time.monotonic(), []
        with self._lock:
            for key, run in list(self._open.items()):
                due = [
                    each
                    for each in run.waiters
                    if each.gone or now > each.since + self._seconds(each)
                ]
                run.waiters = [each for each in run.waiters if each not in due]
                late += due
                if not run.waiters:
                    del self._open[key]
        for waiter in late:
            own = self._seconds(waiter) == waiter.timeout
            limit = "its timeout" if own else "the limit (limits.analysis_seconds)"
            message = f"the analysis took longer than {self._seconds(waiter):g} s, {limit}"
            if waiter.gone:  # A peer with an identity of its own may be back to hear this.
                message = "the connection that asked for the analysis has ended"
            waiter.fail(RequestError("timeout", message))

    def _seconds(self, waiter: Waiter) -> float:
        return min(waiter.timeout or self._limits.analysis_seconds, self._limits.analysis_seconds)

    def _check_room(self, peer: bytes | None, shared: bool) -> None:
        if peer is None:
            return
        most = self._limits.queued_analyses
        waiting = sum(each.peer == peer for run in self._open.values() for each in run.waiters)
        if waiting >= _PEER_WAITERS or (not shared and 2 * self._running[peer] >= most):
            message = "this client has its share of the analyses under way (limits.queued_analyses)"
            raise RequestError("busy", message)
        if not shared and self._running.total() - self._running[None] >= most:
            message = f"{most} analyses are under way, which is the limit (limits.queued_analyses)"
            raise RequestError("busy", message)

    def _run(self, op: str, plan: Plan[Reply], run: _Run) -> None:
        started = time.monotonic()
        outcome: Any
        try:
            yield_to_ingest()
            outcome = plan.run(self._make_work(run.check, pool=self._pool))
        except Exception as error:
            outcome = error
        with self._lock:
            if self._open.get(plan.key) is run:
                del self._open[plan.key]
            self._running -= Counter([run.peer])
        self._counters.add("analyses", "running", amount=-1)
        self._counters.add("analyses", "ops", op, "count")
        self._counters.add("analyses", "ops", op, "seconds", amount=time.monotonic() - started)
        for waiter in run.waiters:
            if isinstance(outcome, Exception):
                waiter.fail(outcome)
            else:
                waiter.succeed(waiter.stamp | outcome)
