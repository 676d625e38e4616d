"""--file: a request answered by the daemon's engine in this process, under the event clock.

numpy and numba are loaded only once the options and the whole file are known to be good.
"""

import math
import os
import signal
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import streamcrit
from streamcrit.formats.context import ReadOptions
from streamcrit.formats.export.files import write_snapshot
from streamcrit.formats.read import read_files
from streamcrit.protocol.events import Event
from streamcrit.protocol.limits import Limits
from streamcrit.protocol.ops import OPS, Reply, Request, asks_of_the_past, check_request
from streamcrit_client.cli import INTERRUPTED
from streamcrit_client.cli.output.labels import for_table
from streamcrit_client.cli.output.progress import Bar, progress_bar
from streamcrit_client.cli.output.terminal import moment, warn

if TYPE_CHECKING:
    from streamcrit.compute.work import Work

# Once plain Python has taken this long, compiling is the better buy.
_UNCOMPILED_SECONDS = 3


def ask_file(
    request: Request,
    reading: ReadOptions,
    labelled: bool,
    file: tuple[str, ...],
    end: float | None,
    output: Path | None = None,
    scheduler: str | None = None,
) -> Reply:
    """Answer as of `end`, or else of the file's last event."""
    request = check_request(request, Limits()) | {"at": None}
    if OPS[request["op"]].writes_files and output is None:
        raise click.UsageError(f"with --file, {request['op']} needs --output DIR")
    with progress_bar(f"reading {', '.join(file)}") as bar, ExitStack() as stack:
        with _prompt_interrupts():
            batches = stack.enter_context(closing(read_files(file, reading, bar)))
            first = next(batches, [])
            cluster = stack.enter_context(closing(_cluster(scheduler))) if scheduler else None
            stack.enter_context(sparing_the_compiler())
            engine = _new_engine(request)
            _replay(engine, chain([first], batches), end)
            until = _end_of_period(engine, request) if end is None else end
            if OPS[request["op"]].kind == "read":
                reply = engine.read(request, until)
                return for_table(request, reply, engine.answer) if labelled else reply
            bar.begin(request["op"])
            work = _work(request["timeout"], bar, cluster)
            if output is None:
                plan = engine.plan(request, until)
                reply = plan.stamp | plan.run(work)
                return for_table(request, reply, engine.answer) if labelled else reply
            export = engine.plan_snapshot(until)
            snapshot = export.run(work)
        bar.begin("writing")
        return export.stamp | {"paths": list(map(str, write_snapshot(snapshot, output)))}


def _new_engine(request: Request) -> "streamcrit.Engine":
    """For a period it keeps all of its history, and that reaches back before the first event."""
    from streamcrit.engine.history.history import History

    engine = streamcrit.Engine(history_days=0)
    if asks_of_the_past(request):
        engine.history = History.unlimited(math.inf if request["from"] is None else 0)
        engine.checkpoints_in_memory = False  # It is read once, from the start.
    return engine


def _replay(engine: "streamcrit.Engine", batches: Iterable[list[Event]], end: float | None) -> None:
    """Stop before the first event that would move the clock past `end`."""
    for events in batches:
        later = (place for place, event in enumerate(events) if event.get("t", 0) > end)
        cut = len(events) if end is None else next(later, len(events))
        engine.apply(events[:cut], match=True)
        if cut < len(events):
            return


def _end_of_period(engine: "streamcrit.Engine", request: Request) -> float | None:
    """A period may go on after the file's last event, if it has an end."""
    start, end = request.get("from"), request.get("to")
    if end is None and start is not None and start > (last := engine.graph.time):
        message = f"--from is after the file's last event, at {moment(last)}; give --to as well"
        raise click.ClickException(message)
    return end


def _cluster(address: str) -> Any:
    from streamcrit.compute.cluster import Cluster

    return Cluster(address)


def _work(timeout: float | None, bar: Bar, cluster: Any) -> "Work":
    from streamcrit.compute.work import Work

    check = Work.within(timeout).check
    work: Work = cluster.work(check, bar) if cluster else Work(check, bar)
    return work


@contextmanager
def sparing_the_compiler() -> Iterator[None]:
    """A small file needs no compiled kernels. If one has to be compiled, say so, once."""
    from streamcrit.kernels.jit import before_compiling, load_numba, set_stand_in
    from streamcrit.kernels.uncompiled import uncompiled_for

    load_numba()
    before_compiling(lambda: warn("compiling kernels; they are kept, so the next run is quicker"))
    set_stand_in(uncompiled_for(_UNCOMPILED_SECONDS))
    try:
        yield
    finally:
        set_stand_in(None)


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
