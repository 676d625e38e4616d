"""Running analyses beside ingest.

Each has a thread of its own that hands short tasks to one pool, so a cheap analysis takes turns
with a long one instead of waiting for it. Requests for the same result share one run, each with its
own deadline. A run stops once nobody waits for it.

The runs' estimated memory stays within `limits.analysis_bytes`. A plan holds a copy of the graph,
so only one that does not fit is kept: the requests behind it wait without a plan.
"""

import os
import sys
import threading
import time
import traceback
from collections import Counter
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

from streamcrit.compute.work import Work, core_count
from streamcrit.engine.planner import Plan
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.limits import Limits
from streamcrit.protocol.ops import Reply
from streamcrit_daemon.counters import Counters
from streamcrit_daemon.transport.connections import Connection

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
    op: str
    peer: bytes | None
    waiters: list[Waiter]
    make_plan: Callable[[], Plan[Reply]]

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
        # A run is unplanned, then perhaps blocked for want of memory, then running.
        self._unplanned: list[_Run] = []
        self._blocked: tuple[_Run, Plan[Reply]] | None = None
        # Each one's estimated bytes, until its thread ends.
        self._running: dict[_Run, int] = {}
        # Those of them that have their result, and are only encoding replies.
        self._replying: set[_Run] = set()
        # The blocked and running ones that can still be joined.
        self._open: dict[Hashable, _Run] = {}

    @property
    def waiting(self) -> int:
        return len(self._unplanned) + (self._blocked is not None)

    def submit(self, op: str, make_plan: Callable[[], Plan[Reply]], waiter: Waiter) -> None:
        """Only the graph's thread may call this. Every error goes to `waiter`."""
        run = _Run(op, waiter.peer, [waiter], make_plan)
        if not self.waiting:
            self._plan(run, is_new=True)
            return
        with self._lock:
            refusal = self._refusal(run.peer, shared=False)
            if not refusal:
                self._unplanned.append(run)
                self._count()
        if refusal:
            waiter.fail(refusal)

    def admit(self) -> None:
        """Start the next analysis that waits, if there is room. For the graph's thread only."""
        if not self.waiting:
            return
        with self._lock:
            if self._blocked and not self._fits(self._blocked[1]):
                return
            blocked, self._blocked = self._blocked, None
            if not blocked:
                # The peer with the fewest runs goes first, so a flood delays only its sender.
                runs = Counter(each.peer for each in self._running)
                run = min(self._unplanned, key=lambda each: runs[each.peer], default=None)
                self._unplanned = [each for each in self._unplanned if each is not run]
            self._count()
        if blocked:
            self._start(*blocked)
        elif run:
            self._plan(run, is_new=False)

    def expire(self) -> None:
        """Refuse the requests whose time is up, or whose client has gone."""
        now, late = time.monotonic(), []
        with self._lock:
            for run in (*self._unplanned, *self._open.values()):
                due = [
                    each
                    for each in run.waiters
                    if each.gone or now > each.since + self._seconds(each)
                ]
                run.waiters = [each for each in run.waiters if each not in due]
                late += [(each, run in self._running) for each in due]
            self._unplanned = [run for run in self._unplanned if run.waiters]
            self._open = {key: run for key, run in self._open.items() if run.waiters}
            if self._blocked and not self._blocked[0].waiters:
                self._blocked = None
            self._count()
        for waiter, started in late:
            waiter.fail(self._timeout(waiter, started))

    def _seconds(self, waiter: Waiter) -> float:
        return min(waiter.timeout or self._limits.analysis_seconds, self._limits.analysis_seconds)

    def _timeout(self, waiter: Waiter, started: bool) -> RequestError:
        if waiter.gone:  # A peer with an identity of its own may be back to hear this.
            return RequestError("timeout", "the connection that asked for the analysis has ended")
        seconds = self._seconds(waiter)
        if not started:
            message = f"the analysis waited {seconds:g} s for memory (limits.analysis_bytes)"
            return RequestError("timeout", message, limit="analysis_bytes")
        message = f"the analysis took longer than {seconds:g} s"
        compiling = self._counters.copy()["kernels"]["compiling"]
        cause = "; the daemon is still compiling its kernels, so ask again" if compiling else ""
        if seconds == waiter.timeout:
            return RequestError("timeout", f"{message}, its timeout{cause}")
        message += f", the limit (limits.analysis_seconds){cause}"
        return RequestError("timeout", message, limit="analysis_seconds")

    def _refusal(self, peer: bytes | None, shared: bool) -> RequestError | None:
        if peer is None:
            return None
        most = self._limits.queued_analyses
        runs = {*self._unplanned, *self._open.values(), *self._running} - self._replying
        peers = Counter(run.peer for run in runs)
        waiters = sum(each.peer == peer for run in runs for each in run.waiters)
        if waiters >= _PEER_WAITERS or (not shared and 2 * peers[peer] >= most):
            message = "this client has its share of the analyses under way"
        elif not shared and len(runs) - peers[None] >= most:
            message = f"{most} analyses are under way, which is the limit"
        else:
            return None
        return RequestError("busy", f"{message} (limits.queued_analyses)", limit="queued_analyses")

    def _fits(self, plan: Plan[Reply]) -> bool:
        taken = sum(self._running.values())
        return not self._running or taken + plan.nbytes <= self._limits.analysis_bytes

    def _count(self) -> None:
        running, nbytes = len(self._running) - len(self._replying), sum(self._running.values())
        self._counters.set("analyses", running=running, waiting=self.waiting, bytes=nbytes)

    def _plan(self, run: _Run, is_new: bool) -> None:
        """Join a run with the same result, or start, or become the blocked one."""
        (waiter,) = run.waiters
        try:
            plan = run.make_plan()
        except Exception as error:
            waiter.fail(error)
            return
        waiter.stamp = plan.stamp
        with self._lock:
            shared = self._open.get(plan.key)
            refusal = self._refusal(run.peer, shared is not None) if is_new else None
            if not refusal:
                if shared:
                    shared.waiters.append(waiter)
                    return
                self._open[plan.key] = run
                if not self._fits(plan):
                    self._blocked = run, plan
                    self._count()
                    return
        if refusal:
            waiter.fail(refusal)
        else:
            self._start(run, plan)

    def _start(self, run: _Run, plan: Plan[Reply]) -> None:
        with self._lock:
            self._running[run] = plan.nbytes
            self._count()
        try:
            threading.Thread(target=self._run, args=(run, plan), name=run.op, daemon=True).start()
        except (RuntimeError, MemoryError) as error:
            self._finish(run, plan, error)

    def _run(self, run: _Run, plan: Plan[Reply]) -> None:
        started = time.monotonic()
        try:
            try:
                yield_to_ingest()
                result = plan.run(self._make_work(run.check, pool=self._pool))
            finally:
                seconds = time.monotonic() - started
                self._counters.add("analyses", "ops", run.op, "count")
                self._counters.add("analyses", "ops", run.op, "seconds", amount=seconds)
        except Exception as error:
            _clear_frames(error)
            self._finish(run, plan, error)
        else:
            self._finish(run, plan, result)

    def _finish(self, run: _Run, plan: Plan[Reply], outcome: Reply | Exception) -> None:
        """The run's memory counts until its replies are encoded."""
        with self._lock:
            if self._open.get(plan.key) is run:
                del self._open[plan.key]
            self._replying.add(run)
            self._count()
        try:
            for waiter in run.waiters:
                if isinstance(outcome, Exception):
                    waiter.fail(outcome)
                else:
                    waiter.succeed(waiter.stamp | outcome)
        finally:
            with self._lock:
                del self._running[run]
                self._replying.remove(run)
                self._count()


def _clear_frames(error: BaseException | None) -> None:
    """Free the arrays in the frames of an error and its causes, whoever keeps the error."""
    while error:
        traceback.clear_frames(error.__traceback__)
        error = error.__context__
