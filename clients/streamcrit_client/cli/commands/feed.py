"""`streamcrit feed`: send a file, a pipe or a monitoring system's reports to a daemon.

A feed that comes to an end needs its daemon at the start, and from then on waits out a restart. One
that runs until it is stopped waits for as long as it takes. Each ends by saying what it read.
"""

import dataclasses
import functools
import gc
import itertools
import math
import signal
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any, NamedTuple

import click

from streamcrit.formats import catalog
from streamcrit.formats.context import FORMATS, FormatError, Reading, ReadOptions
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
from streamcrit_client.feeds.catalog import FEEDS, Feed
from streamcrit_client.feeds.job import Job
from streamcrit_client.feeds.reporter import Reporter
from streamcrit_client.feeds.sink import DaemonSink, DryRun, Sink
from streamcrit_client.listening.address import Address
from streamcrit_client.replies import Status

_RESTART_SECONDS = 600
_HEAD_CHARS = 1 << 20
# The formats that an option implies.
_IMPLIED = {"follow": "syslog", "lldpcli": "lldp"}
_FOR_URLS = ("ca_file", "query", "site", "tag", "root_role", "root_tag", "weight_field")


class _Output(NamedTuple):
    target: Target
    dry_run: bool

    @contextmanager
    def sink(self, wait: float, *, quietly: bool = False) -> Iterator[Sink]:
        if self.dry_run:
            yield DryRun()
            return
        on_wait = None if quietly else lambda why: warn(f"{why}; waiting")
        with self.target.client(wait=wait, on_wait=on_wait) as client:
            yield DaemonSink(client, self.target.client, warn)

    def status(self) -> Status:
        with self.target.client() as client:
            return client.status()


@click.command(short_help="Send a file, or a monitoring system's events, to the daemon.")
@click.argument("path", metavar="[FILE|URL|-]", required=False)
@target_options
@functools.partial(reading_options, formats=tuple(dict.fromkeys((*FORMATS, *FEEDS))))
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
@click.option("--follow", is_flag=True, help="Keep reading a log file, across its rotations.")
@click.option(
    "--listen",
    metavar="HOST:PORT",
    callback=parsed_by(Address.parse),
    help="Where to listen: "
    + ", ".join(f"{row.listen} for {name}" for name, row in FEEDS.items() if row.listen),
)
@click.option(
    "--lldpcli",
    metavar="'PROGRAM ARGS'",
    callback=parsed_by(commands.split),
    help="How to run lldpcli, as in 'lldpcli -u /run/lldpd.socket'.",
)
@click.option(
    "--token-file",
    type=Path,
    metavar="FILE",
    help="The token for an API, or with --listen the one that the webhook asks for.",
)
@click.option("--ca-file", type=Path, metavar="FILE", help="The authority to trust for HTTPS.")
@click.option("--query", metavar="PROMQL", help="Prometheus: the port states to ask for.")
@click.option("--site", metavar="NAME", multiple=True, help="NetBox: only devices at this site.")
@click.option("--tag", metavar="NAME", multiple=True, help="NetBox: only devices with this tag.")
@click.option("--root-role", metavar="NAME", multiple=True, help="NetBox: the role of the roots.")
@click.option("--root-tag", metavar="NAME", multiple=True, help="NetBox: the tag of the roots.")
@click.option("--weight-field", metavar="NAME", help="NetBox: the custom field with the weights.")
def feed(target: Target, dry_run: bool, reading: ReadOptions, **options: Any) -> None:
    """Send the links and events of a file, a URL, a command or standard input to the daemon.

    With none of these, --format alertmanager or syslog listens for that system's messages,
    --format lldp follows this machine's lldpd, and --format ospf asks its FRR.
    """
    kind = reading.format or next((kind for name, kind in _IMPLIED.items() if options[name]), None)
    job = Job(reading=dataclasses.replace(reading, format=kind), **options)
    row, output = FEEDS.get(kind or "", Feed()), _Output(target, dry_run)
    if row.command and not job.has_input:
        job = dataclasses.replace(job, commands=[row.command])
    _check_usage(job, row)
    if job.follow and not reading.format:
        _check_is_log(Path(str(job.path)))
    if not job.has_input:
        job = dataclasses.replace(job, listen=job.listen or row.listen)
    if job.every or _runs_by_itself(job):
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        _run_until_stopped(job, row, output)
    else:
        _run_once(job, row, output)


def _runs_by_itself(job: Job) -> bool:
    return bool(job.follow or job.listen or not job.has_input)


def _check_usage(job: Job, row: Feed) -> None:
    kind = job.reading.format
    for name in sorted({name for each in FEEDS.values() for name in each.options}):
        if getattr(job, name) and name not in row.options:
            takers = " or ".join(kind for kind, each in FEEDS.items() if name in each.options)
            raise click.UsageError(f"--{name.replace('_', '-')} is for --format {takers}")
    for name in _FOR_URLS:
        if getattr(job, name) and not job.url:
            raise click.UsageError(f"--{name.replace('_', '-')} needs a URL")
    # A feed that follows a file and does not listen has no source of its own.
    runners = [
        name
        for name, each in FEEDS.items()
        if each.command or each.listen or (each.run and "follow" not in each.options)
    ]
    polled = dict.fromkeys((*catalog.POLLED, *(name for name, each in FEEDS.items() if each.api)))
    can_repeat = job.path != "-" if job.has_input else not row.listen
    rules = {
        f"give a file, a URL, - or --command, or else one of --format {', '.join(runners)}": (
            not job.has_input and kind not in runners
        ),
        f"--format {kind} reads no file": (
            job.has_input and kind not in (None, *FORMATS) and not (row.api and job.url)
        ),
        "--command takes the place of a file": job.commands and job.path,
        "--lldpcli takes the place of a file": job.lldpcli and job.has_input,
        "--listen takes the place of a file": (
            job.listen and job.has_input and not (row.api and job.url and job.every)
        ),
        "--follow needs a log file": job.follow and (job.path in (None, "-") or job.url),
        f"--every needs a file, URL or command of {', '.join(polled)}": (
            job.every and not (can_repeat and kind in (None, *polled))
        ),
        "--token-file is for a URL, or for listening to alertmanager": (
            job.token_file and job.has_input and not job.url
        ),
    }
    for message, broken in rules.items():
        if broken:
            raise click.UsageError(message)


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


def _run_once(job: Job, row: Feed, output: _Output) -> None:
    # Rows are short-lived and form no cycles, so frequent collections would only cost time.
    gc.set_threshold(100_000)
    status = None if output.dry_run else output.status()
    reading = job.new_reading()
    if row.api and job.url:
        with output.sink(_RESTART_SECONDS) as sink:
            sink.ingest(row.api(job, reading)(), match=True)
    else:
        shown = nullcontext() if output.dry_run or job.path == "-" else progress_bar("sending")
        with shown as bar:
            sink = _send_input(job, row, reading, output, status, bar)
    _summarize(reading, sink)
    if status:
        with suppress(ClientError):
            if (stale := output.status()["stale"] - status["stale"]) > 0:
                what = "as older than what it knew of their links"
                warn(f"meanwhile the daemon ignored {stale} {what}")


def _send_input(
    job: Job,
    row: Feed,
    reading: Reading,
    output: _Output,
    status: Status | None,
    progress: Progress | None,
) -> Sink:
    with (
        job.open(progress) as source,
        output.sink(math.inf if source.live else _RESTART_SECONDS) as sink,
    ):
        # Only under the wall clock is the present ever later than the last event.
        if status and status["at"] > status["clock"] and job.path != "-" and not source.live:
            reading.options = dataclasses.replace(job.reading, latest=status["at"] + FUTURE_SLACK)
        reporter = _reporter(row, reading, sink)
        try:
            opened = Input(source, reading)
            has_reports = isinstance(catalog.FORMATS[opened.format], catalog.Reports)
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
                _summarize(reading, sink)
            raise
        if has_reports:
            with suppress(ClientError, RequestError):
                reporter.review()
    return sink


def _run_until_stopped(job: Job, row: Feed, output: _Output) -> None:
    reading = job.new_reading()
    wait = row.patience if _runs_by_itself(job) else math.inf
    with output.sink(wait, quietly=wait < math.inf) as sink:
        reporter = _reporter(row, reading, sink)
        try:
            with reporter.reviews():
                if row.run and _runs_by_itself(job):
                    reporter.roots = set(map(reading.node_name, job.reading.root))
                    row.run(job, reading, reporter)
                elif job.every:
                    fetch = row.api if row.api and job.url else polling.documents
                    polling.poll(fetch(job, reading), job.every, reporter)
        except KeyboardInterrupt:
            _summarize(reading, sink)


def _reporter(row: Feed, reading: Reading, sink: Sink) -> Reporter:
    return Reporter(sink, source_name(reading, row.source), reading.options.format, warn)


def _summarize(reading: Reading, sink: Sink) -> None:
    events = f"{sink.sent} event{'' if sink.sent == 1 else 's'}"
    warn(f"{reading.name}: {reading.tally}; {events} {'sent' if sink.live else 'shown'}")
