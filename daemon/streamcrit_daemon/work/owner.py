"""The one thread that owns the engine.

It admits all the writes that are waiting, stores them with one fsync, commits them, and only then
acknowledges them. Before that it updates `last_status`, from which the socket's thread answers
if this one is busy; so every answer includes all that was acknowledged.
"""

import threading
import time
from collections.abc import Callable
from dataclasses import asdict
from functools import partial

from streamcrit.engine import Engine
from streamcrit.engine.change import Change
from streamcrit.engine.planner import Plan
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.ops import OPS, Reply, Request, asks_of_the_past, check_request
from streamcrit_daemon.config import Config
from streamcrit_daemon.counters import Counters
from streamcrit_daemon.store.store import Store
from streamcrit_daemon.transport.queues import Call, Inbox, Outbox
from streamcrit_daemon.work.analyses import Analyses, Waiter
from streamcrit_daemon.work.exports import Exports

TICK = 0.1
# The writes that share an fsync are those that can be admitted in this many seconds.
_GROUP_SECONDS = 0.02
# How often analyses that wait for memory are looked at.
_ADMIT_SECONDS = 0.005


class Owner:
    def __init__(
        self,
        engine: Engine,
        store: Store | None,
        analyses: Analyses,
        config: Config,
        counters: Counters,
    ) -> None:
        self.inbox = Inbox(config.limits)
        self.outbox = Outbox(counters)
        self.analyses = analyses
        # Called on this thread at every tick.
        self.on_tick: list[Callable[[], None]] = [self._export_if_due]
        self.beats = 0
        self.thread = threading.Thread(target=self._run, name="owner", daemon=True)
        self._engine = engine
        self._store = store
        self._config = config
        self.counters = counters
        self._exports = Exports(config, counters)
        self._pending: list[tuple[Call, Change]] = []
        self._stopping = False
        counters.set("limits", **asdict(config.limits))
        counters.set("history", days=config.history_days, max_bytes=config.history_bytes)
        self.last_status = engine.settled_status(self._now())

    def stop(self) -> None:
        """Finish the writes in hand, and close the store."""
        self._stopping = True
        self.thread.join()

    def answer_statuses(self, waited: float = 0) -> None:
        """Answer from `last_status` those that have waited so long. Any thread may do this."""
        for call in self.inbox.take_statuses(waited):
            self.outbox.reply(call, self.last_status | self._own_counts())

    @property
    def has_feeds(self) -> bool:
        return bool(self._engine.writer.observations.sources)

    def read(self, request: Request) -> Reply:
        return self._engine.read(check_request(request, self._config.limits), self._now())

    def plan(self, request: Request) -> Plan[Reply]:
        """Plan a request that has been checked."""
        if OPS[request["op"]].writes_files:
            return self._exports.plan(partial(self._engine.plan_snapshot, self._now()))
        return self._engine.plan(request, self._now())

    def _now(self) -> float | None:
        return time.time() if self._config.clock == "wall" else None

    def _run(self) -> None:
        next_tick = 0.0
        while not self._stopping:
            pause = _ADMIT_SECONDS if self.analyses.waiting else TICK
            self.inbox.wait(min(pause, next_tick - time.monotonic()))
            until = time.monotonic() + _GROUP_SECONDS
            while time.monotonic() < until and (call := self.inbox.take()):
                self._serve(call)
            self._flush()
            self.analyses.admit()
            if self.inbox.has_status:
                self.last_status = self._engine.read({"op": "status"}, self._now())
                self.answer_statuses()
            if time.monotonic() >= next_tick:
                self._tick()
                next_tick = time.monotonic() + TICK
        if self._store:
            self._store.close(self._engine)

    def _serve(self, call: Call) -> None:
        try:
            request = call.request or call.open(self._config.limits)
            call.request = None
        except Exception as error:
            self.outbox.refuse(call, error)
            return
        kind = "analysis" if asks_of_the_past(request) else OPS[request["op"]].kind
        if kind != "write":
            self._flush()  # A client that does not wait for its writes still reads them.
        try:
            if kind == "write":
                pending = [change for _, change in self._pending]
                change = self._engine.admit(request, self._now(), pending, time.time())
                self._pending.append((call, change))
            elif kind == "read":
                self._reply(call, request["op"], self._engine.read(request, self._now()))
            else:
                succeed = partial(self._reply, call, request["op"])
                answers = succeed, partial(self.outbox.refuse, call)
                # A snapshot leaves files, so it is wanted even if nobody reads the reply.
                connection = None if OPS[request["op"]].writes_files else call.connection
                waiter = Waiter(call.peer, *answers, request["timeout"], call.arrived, connection)
                self.analyses.submit(request["op"], partial(self.plan, request), waiter)
        except Exception as error:
            self.outbox.refuse(call, error)

    def _reply(self, call: Call, op: str, reply: Reply) -> None:
        self.outbox.reply(call, reply | self._own_counts() if op == "status" else reply)

    def _own_counts(self) -> Reply:
        self.counters.set("history", bytes=self._engine.history.nbytes)
        self.counters.set(cache_bytes=self._engine.cache_bytes)
        return {"daemon": self.counters.copy()}

    def _flush(self) -> None:
        """An error in a commit ends the daemon: the log is right, and a restart follows it."""
        pending, self._pending = self._pending, []
        if not pending:
            return
        new = [change for _, change in pending if not change.duplicate]
        try:
            if self._store and new:
                self._store.append(new)
        except RequestError as error:
            for call, _ in pending:
                self.outbox.refuse(call, error)
            return
        for call, change in pending:
            reply = self._engine.commit(change)
            self.last_status = self._engine.settled_status(self._now())
            self.counters.add("ingest", "duplicates" if change.duplicate else "batches")
            self.counters.add("ingest", "events", amount=reply["accepted"])
            self.outbox.reply(call, reply)
            self.beats += 1

    def _tick(self) -> None:
        self.beats += 1
        self.last_status = self._engine.settled_status(self._now())
        if self._store:
            self._store.maintain(self._engine)
            self._store.measure()
        for task in self.on_tick:
            task()

    def _export_if_due(self) -> None:
        if waiter := self._exports.due():
            self.analyses.submit("snapshot", partial(self.plan, {"op": "snapshot"}), waiter)
