"""`streamcrit feed`: send a file, a pipe or a monitoring system's reports to a daemon.

A feed that comes to an end needs its daemon at the start, and from then on waits out a restart. One
that runs until it is stopped waits for as long as it takes. Each ends by saying what it read.
"""

import dataclasses
import gc
import itertools
import math
import signal
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from ipaddress import ip_network
from pathlib import Path
from typing import Any, NamedTuple

import click

from streamcrit.formats.catalog import FEEDS, LISTEN, OPTIONS, Option
from streamcrit.formats.context import FormatError, Reading, ReadOptions
from streamcrit.formats.detect import detect
from streamcrit.formats.monitoring.entries import source_name
from streamcrit.formats.read import Input
from streamcrit.formats.text.source import Progress
from streamcrit.protocol import values
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.limits import FUTURE_SLACK
from streamcrit_client.cli.options.file_options import parsed_by, reading_options
from streamcrit_client.cli.options.target import Target, target_options
from streamcrit_client.cli.output.progress import progress_bar
from streamcrit_client.cli.output.terminal import warn
from streamcrit_client.errors import ClientError
from streamcrit_client.feeds import commands, polling
from streamcrit_client.feeds.job import Job
from streamcrit_client.feeds.nodes import DaemonNodes
from streamcrit_client.feeds.reporter import Reporter
from streamcrit_client.feeds.sink import DaemonSink, DryRun, Sink
from streamcrit_client.feeds.usage import make_job
from streamcrit_client.listening.address import Address
from streamcrit_client.replies import Status

_RESTART_SECONDS = 600
_HEAD_CHARS = 1 << 20
_PARSERS: Mapping[str, Callable[[str], Any]] = {
    "N": lambda text: values.number(1, 10_000)(float(text)),
    "PREFIX": ip_network,
    "FILE": Path,
    "HOST:PORT": Address.parse,
    "'PROGRAM ARGS'": commands.split,
}


class Output(NamedTuple):
    target: Target
    dry_run: bool = False
    warn: Callable[[str], None] = warn
    shows_progress: bool = True

    @contextmanager
    def sink(self, wait: float, *, quietly: bool = False) -> Iterator[Sink]:
        if self.dry_run:
            yield DryRun()
            return
        on_wait = None if quietly else lambda why: self.warn(f"{why}; waiting")
        with self.target.client(wait=wait, on_wait=on_wait) as client:
            yield DaemonSink(client, self.target.client, self.warn)

    def status(self) -> Status:
        with self.target.client() as client:
            return client.status()


def _option(option: Option) -> click.Option:
    formats = OPTIONS[option]
    if option is LISTEN:
        formats = [f"{name} (by default on {FEEDS[name].listen})" for name in formats]
    text = f"{option.help} For {', '.join(formats)}."
    if not option.value:
        return click.Option([option.flag], is_flag=True, help=text)
    parse = _PARSERS.get(option.value, str)
    return click.Option(
        [option.flag], type=parse, metavar=option.value, multiple=option.repeats, help=text
    )


@click.command(short_help="Send a file, or a monitoring system's events, to the daemon.")
@click.argument("path", metavar="[FILE|URL|-]", required=False)
@click.argument("targets", metavar="[ADDRESS|PREFIX]...", nargs=-1)
@target_options
@reading_options
@click.option("--dry-run", is_flag=True, help="Print the events as JSON Lines, and send nothing.")
@click.option(
    "--command",
    "commands",
    metavar="'PROGRAM ARGS'",
    multiple=True,
    callback=parsed_by(lambda texts: tuple(map(commands.split, texts))),
    help="Read what this prints, in place of a file. If repeated, their outputs are joined.",
)
@click.option(
    "--every",
    metavar="SECONDS",
    callback=parsed_by(lambda text: values.number(0, 1e8, above=True)(float(text))),
    help="Read the file, URL or command again at this interval.",
)
@click.option(
    "--source",
    metavar="NAME",
    callback=parsed_by(values.name),
    help="The feed's name. What it reports replaces what it last reported under that name.",
)
@click.option("--ca-file", type=Path, metavar="FILE", help="The authority to trust for HTTPS.")
def feed(target: Target, dry_run: bool, reading: ReadOptions, **options: Any) -> None:
    """Send the links and events of a file, a URL, a command or standard input to the daemon.

    With none of these, --format alertmanager or syslog listens for that system's messages,
    --format lldp follows this machine's lldpd, and --format ospf or isis asks its FRR.
    --format ping takes addresses, and prefixes in which it pings the addresses of known nodes.
    --format snmp takes the devices to ask, each as HOST[:PORT].
    """
    job = prepare(reading, **options)
    if job.every or job.runs_by_itself:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    send(job, Output(target, dry_run))


feed.params += map(_option, OPTIONS)


def prepare(reading: ReadOptions, **options: Any) -> Job:
    """Raises `click.UsageError` if the options do not go together."""
    try:
        job = make_job(reading, **options)
    except ValueError as error:
        raise click.UsageError(str(error)) from None
    if job.follow and not reading.format:
        _check_is_log(Path(str(job.path)))
    return job


def send(job: Job, output: Output) -> None:
    """Run a feed to its end, if it has one. It need not be the only one in this process."""
    job = dataclasses.replace(job, reading=dataclasses.replace(job.reading, warn=output.warn))
    if not output.dry_run:
        job = dataclasses.replace(job, daemon_nodes=DaemonNodes(output.target.client))
    if job.every or job.runs_by_itself:
        _run_until_stopped(job, output)
    else:
        _run_once(job, output)


def _check_is_log(path: Path) -> None:
    """--follow implies syslog, whose parser would skip every line of another format."""
    if not path.is_file():
        return
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        head = file.read(_HEAD_CHARS)
    # The error is for prose and unknown logs, and a log may not have told of a link yet.
    with suppress(FormatError):
        kind, _ = detect(iter([head]), Reading(str(path), ReadOptions()))
        if kind == "traps":
            warn(f"{path} holds SNMP traps, which are read only with --format traps")
        elif kind == "csv" and head.strip():
            warn(f"{path} does not look like a log; --follow reads only a log's lines")
        elif kind not in ("csv", "syslog"):
            raise click.UsageError(
                f"{path} is {kind}, not a log. Leave out --follow, or give --format syslog"
            )


def _run_once(job: Job, output: Output) -> None:
    # Rows are short-lived and form no cycles, so frequent collections would only cost time.
    gc.set_threshold(100_000)
    status = None if output.dry_run else output.status()
    row, reading = job.row, job.new_reading()
    if row.api and job.url:
        with output.sink(_RESTART_SECONDS) as sink:
            sink.ingest(job.poller(row.api)(reading)(), match=True)
    else:
        has_bar = output.shows_progress and not output.dry_run and job.path != "-"
        with progress_bar("sending") if has_bar else nullcontext() as bar:
            sink = _send_input(job, reading, output, status, bar)
    output.warn(_summary(reading, sink))
    if status:
        with suppress(ClientError):
            if (stale := output.status()["stale"] - status["stale"]) > 0:
                what = "as older than what it knew of their links"
                output.warn(f"meanwhile the daemon ignored {stale} {what}")


def _send_input(
    job: Job, reading: Reading, output: Output, status: Status | None, progress: Progress | None
) -> Sink:
    with (
        job.open(progress) as source,
        output.sink(math.inf if source.live else _RESTART_SECONDS) as sink,
    ):
        # Only under the wall clock is the present ever later than the last event.
        if status and status["at"] > status["clock"] and job.path != "-" and not source.live:
            reading.options = dataclasses.replace(job.reading, latest=status["at"] + FUTURE_SLACK)
        reporter = _reporter(job, reading, sink, output)
        try:
            opened = Input(source, reading)
            has_reports = opened.format in FEEDS
            if source.live:
                with reporter.heartbeats(at_once=False), reporter.reviews():
                    for events in opened.batches():
                        (reporter.send_changes if has_reports else reporter.send)(events)
                if reporter.refused:
                    raise ClientError(f"the daemon refused {reporter.refused} of the reports")
            else:
                sink.ingest(itertools.chain.from_iterable(opened.batches()), match=True)
        except BaseException:
            if sink.sent:
                output.warn(_summary(reading, sink))
            raise
        if has_reports:
            with suppress(ClientError, RequestError):
                reporter.review()
    return sink


def _run_until_stopped(job: Job, output: Output) -> None:
    row, reading = job.row, job.new_reading()
    wait = row.wait_seconds if job.runs_by_itself else math.inf
    with output.sink(wait, quietly=wait < math.inf) as sink:
        reporter = _reporter(job, reading, sink, output)
        try:
            with reporter.reviews():
                if row.run and job.runs_by_itself:
                    reporter.roots = set(map(reading.node_name, job.reading.root))
                    job.poller(row.run)(reading, reporter)
                elif job.every:
                    api = row.api if job.url else None
                    fetch = job.poller(api)(reading) if api else polling.documents(job, reading)
                    polling.poll(fetch, job.every, reporter)
        except KeyboardInterrupt:
            output.warn(_summary(reading, sink))


def _reporter(job: Job, reading: Reading, sink: Sink, output: Output) -> Reporter:
    return Reporter(sink, source_name(reading, job.row.source), reading.options.format, output.warn)


def _summary(reading: Reading, sink: Sink) -> str:
    events = f"{sink.sent} event{'' if sink.sent == 1 else 's'}"
    return f"{reading.name}: {reading.tally}; {events} {'sent' if sink.live else 'shown'}"
