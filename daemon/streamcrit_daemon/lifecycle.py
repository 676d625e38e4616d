"""The daemon's life: start, serve, stop."""

import gc
import logging
import os
import signal
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from streamcrit import __version__
from streamcrit.compute.work import Work
from streamcrit.engine import Engine
from streamcrit.warmup import warm_up
from streamcrit_daemon.compiling.compiler import Compiler
from streamcrit_daemon.config import Config
from streamcrit_daemon.counters import Counters
from streamcrit_daemon.serving.server import Server
from streamcrit_daemon.store.folder import Folder
from streamcrit_daemon.store.store import Store
from streamcrit_daemon.systemd import notify, taking_long
from streamcrit_daemon.transport import frame_scan
from streamcrit_daemon.transport.access import Access
from streamcrit_daemon.work.analyses import Analyses
from streamcrit_daemon.work.owner import Owner

log = logging.getLogger(__name__)

# A machine's time may be stepped back by less than this without a word in the log.
_AHEAD_SECONDS = 1


def serve(config: Config, access: Access, folder: Folder | None) -> int:
    """Run until a signal says stop, and return the exit status."""
    counters = Counters(config.clock)
    store = Store(folder, config, counters) if folder else None
    analyses = Analyses(config.limits, counters, _work_maker(config))
    engine = _load(store, config, counters)
    owner = Owner(engine, store, analyses, config, counters)
    owner.on_tick.append(_ClockWarning(owner).check)
    server = Server(owner, access, config.limits)
    counters.set(publish=server.publisher.endpoint)
    _tune_interpreter()

    def stop(*_: object) -> None:
        if server.stopping:  # A second signal does not wait. What was acknowledged is stored.
            os._exit(1)
        server.stopping = True

    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, stop)
    owner.thread.start()
    _announce(server, owner, config)
    server.run()

    notify("STOPPING=1")
    with taking_long("writing a checkpoint"):
        owner.stop()
    server.close()
    if not server.stopping:
        log.error("stopped by the error above; a restart recovers all that was acknowledged")
        return 1
    if store and not store.saved:
        log.error("stopped without a last checkpoint, for the reason above")
        return 1
    log.info("stopped")
    return 0


class _ClockWarning:
    """Logs when the graph's clock gets ahead of the machine's time, and when that is over."""

    def __init__(self, owner: Owner) -> None:
        self._owner = owner
        self._warned = False

    def check(self) -> None:
        ahead = self._owner.last_status["clock_ahead"]
        if ahead >= _AHEAD_SECONDS and not self._warned:
            self._warned = True
            log.warning(
                "the daemon's clock is %.0f s ahead of this machine's time, so it stands still and "
                "no link expires. Check the machine's time, then run: streamcrit reset-clock",
                ahead,
            )
        elif self._warned and not ahead:
            self._warned = False
            log.info("the daemon's clock is no longer ahead of this machine's time")


def _work_maker(config: Config) -> Callable[..., Work]:
    if config.scheduler is None:
        return Work
    from streamcrit.compute.cluster import Cluster

    return Cluster(config.scheduler).work


def _load(store: Store | None, config: Config, counters: Counters) -> Engine:
    compiler, beside = Compiler(counters), ThreadPoolExecutor(1, "recovery")
    with taking_long("loading the kernels and the store"), beside:
        engine = beside.submit(store.recover if store else partial(_in_memory, config))
        compiler.start(warm_up)
        recovered = engine.result()
        frame_scan.warm_up()
        return recovered


def _in_memory(config: Config) -> Engine:
    days, nbytes = config.history_days, config.history_bytes
    return Engine(config.limits, history_days=days, history_bytes=nbytes)


def _tune_interpreter() -> None:
    # A thread that wants the interpreter waits this long for one that is running Python.
    sys.setswitchinterval(0.0005)
    # Without these, decoding a batch sets off collections that walk all of numba's objects.
    gc.freeze()
    gc.set_threshold(50_000)


def _announce(server: Server, owner: Owner, config: Config) -> None:
    status = owner.last_status
    kept = f"stored in {config.data}" if config.data else "not stored (no --data)"
    log.info(
        "streamcritd %s has %d nodes and %d links, %s; publishing on %s",
        *(__version__, status["nodes"], status["links"], kept, server.publisher.endpoint),
    )
    print(f"ready on {server.endpoint}", flush=True)
    notify(f"READY=1\nSTATUS=ready on {server.endpoint}")
