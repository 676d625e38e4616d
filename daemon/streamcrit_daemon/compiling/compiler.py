"""Compiling kernels beside a daemon that is already at work.

A thread calls every kernel once, which loads it from numba's cache. Those that the cache lacks are
queued for child processes. Until one is compiled, a call with a small input runs it as plain
Python. Any other call moves it to the front of the queue, and waits.
"""

import functools
import logging
import queue
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any

from streamcrit.kernels import jit
from streamcrit.kernels.jit import Arguments, Compiled, Signature
from streamcrit.kernels.uncompiled import uncompiled
from streamcrit.live.apply import apply_events
from streamcrit_daemon.compiler_process import CompilerProcess
from streamcrit_daemon.compiling.uncompiled_apply import uncompiled_apply
from streamcrit_daemon.counters import Counters
from streamcrit_daemon.systemd import notify, watchdog_seconds

log = logging.getLogger(__name__)

# The kernel that applies events takes as long as dozens of others, which a second process does
# meanwhile. More would only cost memory.
_PROCESSES = 2
# The names of the library's threads begin so. In the daemon they run nothing but the warm-up.
_WARM_UP_THREADS = "streamcrit-"

Key = tuple[Compiled, Signature]


class Compiler:
    """From when it is made, it decides what becomes of a call to a kernel that is not loaded."""

    def __init__(self, counters: Counters) -> None:
        self._counters = counters
        self._lock = threading.Lock()
        self._jobs: dict[Key, Future[None]] = {}
        self._queue: deque[Key] = deque()
        self._awaited: set[Key] = set()
        self._pool = ThreadPoolExecutor(_PROCESSES, "compiler")
        self._idle: queue.SimpleQueue[CompilerProcess] = queue.SimpleQueue()
        self._children_fail = self._finished = False
        self._need_not_wait = threading.Event()
        self._announce = functools.cache(_announce)
        jit.before_compiling(self._announce)
        jit.set_stand_in(self._stand_in)

    def start(self, warm_up: Callable[[], None]) -> None:
        """Return once `warm_up` has loaded every kernel, or one turns out not to be compiled."""
        name = f"{_WARM_UP_THREADS}warm-up"
        threading.Thread(target=self._run, args=(warm_up,), name=name, daemon=True).start()
        self._need_not_wait.wait()

    def _run(self, warm_up: Callable[[], None]) -> None:
        try:
            warm_up()
        finally:
            self._finish()

    def _finish(self) -> None:
        while not self._finished:
            with self._lock:
                jobs = [job for job in self._jobs.values() if not job.done()]
                self._finished = not jobs
            wait(jobs)
        jit.set_stand_in(None)
        self._pool.shutdown()
        while not self._idle.empty():
            self._idle.get().close()
        if self._jobs:
            log.info("all kernels are compiled")
        self._counters.set("kernels", compiling=False)
        self._need_not_wait.set()

    def _stand_in(self, kernel: Compiled, arguments: Arguments) -> Callable[..., Any] | None:
        key = kernel, jit.signature_of(arguments)
        if key not in self._jobs and jit.load(*key):
            return None
        with self._lock:
            if self._finished:
                return None
            if key not in self._jobs:
                self._announce()
                self._counters.set("kernels", compiling=True)
                self._jobs[key] = Future()
                self._queue.append(key)
                self._pool.submit(self._compile_next)
        self._need_not_wait.set()
        if function := _as_python(kernel, arguments):
            return function
        self._wait(key)
        return None

    def _wait(self, key: Key) -> None:
        job, thread = self._jobs[key], threading.current_thread().name
        if thread.startswith(_WARM_UP_THREADS) or job.done():
            wait([job])
            return
        with self._lock:
            if key in self._queue:
                self._queue.remove(key)
                self._queue.appendleft(key)
            if key not in self._awaited:
                self._awaited.add(key)
                who = "ingest is waiting" if thread == "owner" else "waiting"
                log.info("%s for the kernel %s", who, _name(key[0]))
        self._counters.add("kernels", "waiting")
        # A daemon that systemd took for hung would start to compile this kernel all over again.
        while not wait([job], watchdog_seconds() if thread == "owner" else None).done:
            notify("WATCHDOG=1")
        self._counters.add("kernels", "waiting", amount=-1)

    def _compile_next(self) -> None:
        with self._lock:
            key = self._queue.popleft()
        try:
            self._compile(*key)
        finally:  # If it failed, the kernel's caller tries again, and gets the error.
            self._jobs[key].set_result(None)

    def _compile(self, kernel: Compiled, signature: Signature) -> None:
        if not self._children_fail:
            try:
                self._compile_in_child(kernel, signature)
            except OSError as error:
                self._give_up_children(error)
        with suppress(OSError):  # It is compiled, though it could not be saved.
            kernel.compile(signature)

    def _compile_in_child(self, kernel: Compiled, signature: Signature) -> None:
        if not jit.is_cacheable(kernel):
            raise OSError("no cache folder is writable; set NUMBA_CACHE_DIR to one that is")
        try:
            child = self._idle.get_nowait()
        except queue.Empty:
            child = CompilerProcess()
        try:
            child.compile(kernel.py_func, signature)
        finally:
            self._idle.put(child)

    def _give_up_children(self, error: OSError) -> None:
        with self._lock:
            if not self._children_fail:
                message = "cannot compile in a separate process, so requests are slower meanwhile"
                log.warning("%s: %s", message, error)
            self._children_fail = True


def _as_python(kernel: Compiled, arguments: Arguments) -> Callable[..., Any] | None:
    return uncompiled_apply(arguments) if kernel is apply_events else uncompiled(kernel, arguments)


def _announce() -> None:
    log.info(
        "compiling kernels, which takes a minute or two and is done once for each install; "
        "meanwhile large batches and some analyses wait"
    )


def _name(kernel: Compiled) -> str:
    return f"{kernel.py_func.__module__}.{kernel.py_func.__name__}"
