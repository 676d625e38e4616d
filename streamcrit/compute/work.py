"""How an analysis uses the cores, reports progress and learns that it must stop.

A kernel cannot be interrupted, so an analysis cuts its work into tasks of some tens of
milliseconds. That bounds how late it stops, and how long another analysis waits for a core.
"""

import functools
import math
import os
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import TypeVar

from streamcrit.protocol.errors import RequestError

S = TypeVar("S")
T = TypeVar("T")
R = TypeVar("R")


def core_count() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@functools.cache
def _shared_pool() -> Executor:
    return ThreadPoolExecutor(core_count(), "streamcrit-kernel")


class Work:
    """What one analysis runs with.

    `check` raises once the analysis must stop. `progress` is told the work done and the total, in
    any unit. `workers` is how many tasks run at once on `pool`.
    """

    # How many times longer than on this machine's cores a task given to `spread` should be.
    grain = 1

    def __init__(
        self,
        check: Callable[[], None] = lambda: None,
        progress: Callable[[float, float], None] = lambda done, total: None,
        pool: Executor | None = None,
        workers: int | None = None,
    ) -> None:
        self.check = check
        self.progress = progress
        self.workers = workers or core_count()
        self._pool = pool or _shared_pool()

    @classmethod
    def within(cls, seconds: float | None) -> "Work":
        """Work that ends in a `timeout` error after `seconds`, or never."""
        deadline = time.monotonic() + (seconds or math.inf)

        def check() -> None:
            if time.monotonic() > deadline:
                raise RequestError("timeout", f"the analysis took longer than {seconds:g} s")

        return cls(check)

    def map(self, function: Callable[[S, T], R], shared: S, tasks: Iterable[T]) -> Iterator[R]:
        """Yield `function(shared, task)` for each task, in order, using this machine's cores.

        Only a few tasks are under way at a time. `function` must not call `map` itself.
        """
        pending: deque[Future[R]] = deque()
        try:
            for task in tasks:
                self.check()
                pending.append(self._pool.submit(function, shared, task))
                if len(pending) > self.workers:
                    yield pending.popleft().result()
            while pending:
                self.check()
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()

    def spread(self, function: Callable[[S, T], R], shared: S, tasks: Iterable[T]) -> Iterator[R]:
        """Like `map`, for tasks that may run on other machines, and may run twice.

        `function` is a module's own, everything pickles, and `shared` is only read.
        """
        return self.map(function, shared, tasks)
