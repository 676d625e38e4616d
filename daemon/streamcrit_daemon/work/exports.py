"""Snapshot exports, on request and at intervals. They are written by an analysis worker."""

import itertools
import logging
import threading
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from streamcrit.compute.work import Work
from streamcrit.engine.planner import Plan
from streamcrit.formats.export.files import prune, write_snapshot
from streamcrit.formats.export.snapshot import Snapshot
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.ops import Reply
from streamcrit_daemon.config import Config
from streamcrit_daemon.counters import Counters
from streamcrit_daemon.work.analyses import Waiter

log = logging.getLogger(__name__)

Rows = Callable[[], Iterator[dict[str, Any]]]


class Exports:
    def __init__(self, config: Config, counters: Counters) -> None:
        self._config = config
        self._counters = counters
        self._writing = threading.Lock()
        # Snapshots are numbered as they are planned. This is the last one written, and its reply.
        self._numbers = itertools.count(1)
        self._latest: tuple[int, Reply] = (0, {})
        self._under_way = False
        self._due = time.monotonic() + (config.snapshot_every or 0)

    def plan(self, freeze: Callable[[], Plan[Snapshot]]) -> Plan[Reply]:
        """The plan that writes a snapshot."""
        if self._config.export_folder is None:
            message = (
                "this daemon has no folder for snapshots; start it with --snapshot-dir or --data"
            )
            raise RequestError("bad_request", message)
        plan, number = freeze(), next(self._numbers)
        return Plan(plan.key, plan.stamp, partial(self._export, plan, number), plan.nbytes)

    def due(self) -> Waiter | None:
        """A waiter for the periodic export, when it is time and the last one has ended."""
        every = self._config.snapshot_every
        if not every or self._under_way or time.monotonic() < self._due:
            return None
        self._due = max(self._due + every, time.monotonic())
        self._under_way = True
        return Waiter(None, self._ended, self._ended)

    def _ended(self, outcome: Reply | Exception) -> None:
        self._under_way = False
        if isinstance(outcome, Exception) and getattr(outcome, "code", None) != "storage":
            self._failed(f"the periodic snapshot failed: {outcome!s}")

    def _export(self, plan: Plan[Snapshot], number: int, work: Work) -> Reply:
        """One that a later snapshot has overtaken answers with that, so the last file is newest."""
        config, folder = self._config, self._config.export_folder
        assert folder is not None
        snapshot = plan.run(work)
        checked = Snapshot(
            snapshot.graph, _checked(snapshot.nodes, work), _checked(snapshot.links, work)
        )
        try:
            with self._writing:
                if number < self._latest[0]:
                    return self._latest[1]
                paths = write_snapshot(checked, folder, config.snapshot_format)
                reply = plan.stamp | {"paths": [str(path.absolute()) for path in paths]}
                self._latest = number, reply
                prune(folder, config.snapshot_keep)
        except OSError as error:
            message = f"cannot write a snapshot to {folder}: {error.strerror or error}"
            self._failed(message)
            raise RequestError("storage", message) from None
        self._counters.add("snapshots", "count")
        self._counters.set("snapshots", last=time.time(), error=None)
        return reply

    def _failed(self, message: str) -> None:
        log.error("%s", message)
        self._counters.add("snapshots", "failures")
        self._counters.set("snapshots", error=message)


def _checked(rows: Rows, work: Work) -> Rows:
    def checked() -> Iterator[dict[str, Any]]:
        for row in rows():
            work.check()
            yield row

    return checked
