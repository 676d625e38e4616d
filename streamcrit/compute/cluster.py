"""Work whose `spread` runs on a Dask cluster, with the same functions and so the same results.

What tasks share is cut into parts, one for each large array. A part is known by its content and
sent once: the scheduler keeps it, and hands it to any worker that needs it, a new one too. Dask
runs a lost worker's tasks again. A lost scheduler fails the analysis; the next one reconnects.
"""

import hashlib
import pickle
import threading
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any, TypeVar

from streamcrit import __version__
from streamcrit.compute.cache import Cache
from streamcrit.compute.work import Work
from streamcrit.protocol.errors import RequestError

S = TypeVar("S")
T = TypeVar("T")
R = TypeVar("R")

_ANSWER_SECONDS = 5.0
# How long a cluster may have no worker, which is time enough to restart one.
_VACANT_SECONDS = 20.0
_CHECK_SECONDS = 0.05
_COUNT_SECONDS = 1.0
_LEAST_PART_BYTES = 1 << 16
# How much of what was sent the cluster is asked to keep for later analyses.
_KEPT_BYTES = 1 << 30


class Cluster:
    """A connection to a scheduler, which any thread may use.

    Raises `RequestError` if Dask is not installed or the scheduler does not answer.
    """

    def __init__(self, address: str) -> None:
        self.address = address
        self._lock = threading.Lock()
        self._session = _Session(address)

    def work(
        self,
        check: Callable[[], None] = lambda: None,
        progress: Callable[[float, float], None] = lambda done, total: None,
        **local: Any,
    ) -> Work:
        """A `Work` for one analysis, without waiting. `local` is for the tasks that stay here."""
        return _ClusterWork(self._connected, self._session.threads, Work(check, progress, **local))

    def close(self) -> None:
        self._session.close()

    def _connected(self) -> "_Session":
        with self._lock:
            if not self._session.answers():
                self._session.close()
                self._session = _Session(self.address)
            return self._session


class _ClusterWork(Work):
    # A task's round trip takes tens of milliseconds, and its result crosses the network.
    grain = 16

    def __init__(self, connect: Callable[[], "_Session"], threads: int, local: Work) -> None:
        super().__init__(local.check, local.progress, workers=max(threads, local.workers))
        self._connect = connect
        self._local = local

    def map(self, function: Callable[[S, T], R], shared: S, tasks: Iterable[T]) -> Iterator[R]:
        return self._local.map(function, shared, tasks)

    def spread(self, function: Callable[[S, T], R], shared: S, tasks: Iterable[T]) -> Iterator[R]:
        # A future that is dropped is cancelled, so an early exit leaves no task waiting.
        pending: deque[Any] = deque()
        session = self._connect()
        parts = session.send(shared)
        try:
            for task in tasks:
                self.check()
                call = pickle.dumps((function, task), pickle.HIGHEST_PROTOCOL)
                pending.append(session.submit("task", _run, __version__, call, *parts))
                if len(pending) > session.threads:
                    yield session.result(pending.popleft(), self.check)
            while pending:
                yield session.result(pending.popleft(), self.check)
        finally:
            pending.clear()


class _Session:
    """One Dask client, and the parts that were sent through it. `threads` are the workers'."""

    def __init__(self, address: str) -> None:
        self.threads = 0
        self._address = address
        self._counted = -_COUNT_SECONDS
        self._parts = Cache(_KEPT_BYTES)
        self._lock = threading.Lock()
        self._client = _connect(address)
        self.answers()

    def answers(self) -> bool:
        """Whether the scheduler is there, as of a moment ago. This counts the threads anew."""
        if self._client.status != "running":
            return False
        if time.monotonic() > self._counted + _COUNT_SECONDS:
            try:
                self.threads = sum(self._client.nthreads(callback_timeout=_ANSWER_SECONDS).values())
            except Exception:  # Dask raises many kinds while a connection falls apart.
                return False
            self._counted = time.monotonic()
        return True

    def send(self, shared: object) -> list[Any]:
        """Futures of the pickle of `shared` and of its large arrays."""
        arrays: list[memoryview] = []

        def stays_inside(buffer: pickle.PickleBuffer) -> bool:
            if large := buffer.raw().nbytes >= _LEAST_PART_BYTES:
                arrays.append(buffer.raw())
            return not large

        outline = pickle.dumps(shared, pickle.HIGHEST_PROTOCOL, buffer_callback=stays_inside)
        return [self._part(data) for data in (memoryview(outline), *arrays)]

    def submit(self, kind: str, function: Callable[..., object], *arguments: object) -> Any:
        try:
            key = f"streamcrit-{kind}-{uuid.uuid4().hex}"
            return self._client.submit(function, *arguments, key=key)
        except Exception as error:
            raise self._failure(error) from error

    def result(self, future: Any, check: Callable[[], None]) -> Any:
        """Wait for a task, for as long as `check` allows and the cluster could finish it."""
        done, staffed = threading.Event(), time.monotonic()
        future.add_done_callback(lambda _: done.set())
        check()
        while not done.wait(_CHECK_SECONDS):
            check()
            if not self.answers():
                raise self._lost()
            if self.threads:
                staffed = time.monotonic()
            elif time.monotonic() > staffed + _VACANT_SECONDS:
                raise RequestError("busy", f"the Dask scheduler at {self._address} has no workers")
        try:
            return pickle.loads(future.result(_VACANT_SECONDS))
        except TimeoutError:  # Its worker was lost before it handed the result over.
            return self.result(future, check)
        except (Exception, CancelledError) as error:
            raise self._failure(error) from error

    def close(self) -> None:
        with suppress(Exception):
            self._client.close(timeout=_ANSWER_SECONDS)

    def _part(self, data: memoryview) -> Any:
        key = (0, hashlib.sha256(data).digest())
        with self._lock:
            future = self._parts.get(key)
            if future is None or future.status in ("error", "cancelled"):
                # Unlike scattered data, the result of a task outlives the workers that hold it.
                future = self.submit("part", bytearray, bytes(data))
                self._parts.put(key, future, data.nbytes)
        return future

    def _lost(self) -> RequestError:
        return RequestError("busy", f"the Dask scheduler at {self._address} stopped answering")

    def _failure(self, error: BaseException) -> RequestError:
        if isinstance(error, RequestError):
            return error
        if isinstance(error, CancelledError | OSError) or not self.answers():
            return self._lost()
        cause = f"{type(error).__name__}: {error}".splitlines()[0]
        return RequestError("internal", f"the Dask cluster at {self._address} failed: {cause}")


def _connect(address: str) -> Any:
    try:
        import dask.config
        import distributed
    except ImportError:
        message = "a scheduler needs Dask: install streamcrit with its dask extra"
        raise RequestError("bad_request", message) from None
    dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"})
    client: Any = distributed.Client
    try:
        return client(address, timeout=_ANSWER_SECONDS, set_as_default=False, name="streamcrit")
    except OSError:
        raise RequestError("busy", f"no Dask scheduler answers at {address}") from None
    except (ValueError, TypeError, RuntimeError) as error:
        message = f"cannot use {address!r} as a Dask scheduler's address: {error}"
        raise RequestError("bad_request", message) from None


def _run(version: str, call: bytes, outline: bytearray, *arrays: bytearray) -> bytes:
    """Run a task on a worker. Pickling it here keeps arrays writable, as the kernels expect."""
    if version != __version__:
        message = f"a Dask worker has streamcrit {__version__}, and this is {version}"
        raise RequestError("internal", message)
    function, task = pickle.loads(call)
    result = function(pickle.loads(outline, buffers=arrays), task)
    return pickle.dumps(result, pickle.HIGHEST_PROTOCOL)
