"""--file: a request answered by the daemon's engine in this process, under the event clock.

numpy and numba are loaded only once the options and the whole file are known to be good.
"""

import math
import os
import signal
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import streamcrit
from streamcrit.formats.context import Reading, ReadOptions
from streamcrit.formats.export.files import write_snapshot
from streamcrit.formats.read import read_events
from streamcrit.formats.text.times import Times
from streamcrit.protocol.events import Event
from streamcrit.protocol.limits import Limits
from streamcrit.protocol.ops import OPS, Reply, Request, check_request
from streamcrit_client.cli import INTERRUPTED, period
from streamcrit_client.cli.labels import with_labels
from streamcrit_client.cli.progress import Bar, progress_bar
from streamcrit_client.cli.terminal import moment, warn

if TYPE_CHECKING:
    from streamcrit.compute.work import Work


def ask_file(
    request: Request,
    reading: ReadOptions,
    labelled: bool,
    file: str,
    end: str | None,
    start: str | None = None,
    output: Path | None = None,
    scheduler: str | None = None,
) -> Reply:
    """Answer as of `end`, or else of the file's last event."""
    request = check_request(request, Limits())
    since, until = _time("--from", start, reading), _time("--to", end, reading)
    if since is not None and until is not None and since > until:
        raise click.UsageError("--from is after --to")
    if request["op"] == "snapshot" and output is None:
        raise click.UsageError("with --file, snapshot needs --output DIR")
    with progress_bar(f"reading {file}") as bar, ExitStack() as stack:
        with _prompt_interrupts():
            replay = _Replay(stack.enter_context(closing(read_events(file, reading, bar))))
            if since is not None:
                return _over_period(replay, request, since, until)
            cluster = stack.enter_context(closing(_cluster(scheduler))) if scheduler else None
            engine = replay.until(until)
            if OPS[request["op"]].kind == "read":
                return engine.read(request, until)
            bar.begin(request["op"])
            work = _work(request["timeout"], bar, cluster)
            if output is None:
                plan = engine.plan(request, until)
                reply = plan.stamp | plan.run(work)
                return with_labels(reply, engine.answer) if labelled else reply
            export = engine.plan_snapshot(until)
            snapshot = export.run(work)
        bar.begin("writing")
        return export.stamp | {"paths": list(map(str, write_snapshot(snapshot, output)))}


class _Replay:
    """A file's events, applied as far as a time at each step."""

    def __init__(self, batches: Iterator[list[Event]]) -> None:
        self._batches = batches
        self._waiting = next(batches, None)
        self._engine = streamcrit.Engine()
        _announce_compiling()

    def until(self, time: float | None) -> "streamcrit.Engine":
        """The engine, stopped before the first event that would move its clock past `time`."""
        while (events := self._waiting) is not None:
            last = math.inf if time is None else time
            later = (place for place, event in enumerate(events) if event.get("t", 0) > last)
            cut = len(events) if time is None else next(later, len(events))
            self._engine.apply(events[:cut])
            if cut < len(events):
                self._waiting = events[cut:]
                break
            self._waiting = next(self._batches, None)
        return self._engine


def _over_period(replay: _Replay, request: Request, since: float, until: float | None) -> Reply:
    start, end = (_totals(replay.until(time), time) for time in (since, until))
    if end.at < since:
        message = f"--from is after the file's last event, at {moment(end.at)}; give --to as well"
        raise click.ClickException(message)
    return period.between(start, end, request["top"], request["nodes"], request["order"])


def _totals(engine: "streamcrit.Engine", time: float | None) -> period.Totals:
    status = engine.answer({"op": "status"}, time)
    rows = engine.answer({"op": "integrals", "top": None}, time)["nodes"]
    nodes = {
        row["node"]: period.NodeTotal(row["since"], row["integral"], row["size"]) for row in rows
    }
    return period.Totals(status["seq"], status["at"], status["reach_integral"], nodes)


def _time(flag: str, text: str | None, reading: ReadOptions) -> float | None:
    if text is None:
        return None
    try:
        return Times(Reading(flag, ReadOptions(timezone=reading.timezone))).parse(text, None)
    except ValueError:
        expected = "seconds, or a time such as 2025-03-04T10:00:00Z"
        raise click.UsageError(f"{flag} takes {expected}, got {text!r}") from None


def _cluster(address: str) -> Any:
    from streamcrit.compute.cluster import Cluster

    return Cluster(address)


def _work(timeout: float | None, bar: Bar, cluster: Any) -> "Work":
    from streamcrit.compute.work import Work

    check = Work.within(timeout).check
    work: Work = cluster.work(check, bar) if cluster else Work(check, bar)
    return work


def _announce_compiling() -> None:
    """Say so, once, if numba has to compile a kernel because its cache lacks it."""
    from streamcrit.kernels.jit import before_compiling

    before_compiling(lambda: warn("compiling kernels; they are kept, so the next run is quicker"))


@contextmanager
def _prompt_interrupts() -> Iterator[None]:
    """Make Ctrl-C end the process at once. numba's compiler can swallow a KeyboardInterrupt."""
    earlier = signal.getsignal(signal.SIGINT)
    if earlier is signal.default_int_handler:
        signal.signal(signal.SIGINT, lambda *_: os._exit(INTERRUPTED))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, earlier)
