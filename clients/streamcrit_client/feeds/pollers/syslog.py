"""Logs as they are written: syslog from a followed file or over UDP, and snmptrapd's file.

What arrives gets the time of its arrival, since routers' clocks and zones cannot be trusted.
"""

import itertools
import time
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import NoReturn

from streamcrit.formats.context import FormatError, Reading
from streamcrit.formats.monitoring import syslog
from streamcrit.formats.monitoring.entries import Translate
from streamcrit.formats.monitoring.traps import TrapLog
from streamcrit.formats.order import mend_times
from streamcrit.formats.read import adjust
from streamcrit.protocol.events import Event
from streamcrit_client.feeds.catch_up import catch_up
from streamcrit_client.feeds.follow import GrowingFile, stored_lines
from streamcrit_client.feeds.job import Job
from streamcrit_client.feeds.relay import datagrams, relay
from streamcrit_client.feeds.reporter import Reporter

_FOLLOW_SECONDS = 0.2


def run(job: Job, reading: Reading, reporter: Reporter) -> NoReturn:
    if job.listen:
        with datagrams(job.listen, reporter.warn) as received:
            batches = (
                _arrived(data.splitlines(), reading, partial(syslog.translate, sender=sender))
                for data, sender in received
            )
            relay(batches, reporter)
    _follow(job, reading, reporter, partial(syslog.translate, sender=reading.options.node))


def run_traps(job: Job, reading: Reading, reporter: Reporter) -> NoReturn:
    _follow(job, reading, reporter, TrapLog().translate)


def _follow(job: Job, reading: Reading, reporter: Reporter, translate: Translate) -> NoReturn:
    with GrowingFile(Path(str(job.path))) as log:
        past = _past(log, reading, reporter, translate)
        relay(itertools.chain([past], _appended(log, reading, translate)), reporter)


def _past(
    log: GrowingFile, reading: Reading, reporter: Reporter, translate: Translate
) -> list[Event]:
    """What the file holds, after what was rotated away while the feed may have been stopped."""
    heard = reporter.heard()
    events = []
    for path in [] if heard is None else log.rotated_since(heard):
        lines = ((None, _decode(line, reading)) for line in stored_lines(path))
        try:
            events += translate(lines, reading, time.time())
        except (FormatError, OSError) as error:
            reporter.warn(f"changes may have been missed, as a rotated log is unreadable: {error}")
    stored = (_decode(line, reading) for lines in iter(log.lines, []) for line in lines)
    events += translate(enumerate(stored, 1), reading, time.time())
    return catch_up(adjust(mend_times(events, reading), reading.options), heard, time.time())


def _appended(log: GrowingFile, reading: Reading, translate: Translate) -> Iterator[list[Event]]:
    while True:
        for lines in iter(log.lines, []):
            yield _arrived(lines, reading, translate)
        time.sleep(_FOLLOW_SECONDS)


def _arrived(lines: Iterable[bytes], reading: Reading, translate: Translate) -> list[Event]:
    now = time.time()
    events = translate(((None, _decode(line, reading)) for line in lines), reading, now)
    return adjust([event | {"t": now} for event in events], reading.options)


def _decode(line: bytes, reading: Reading) -> str:
    return line.decode(reading.options.encoding or "utf-8", "replace").strip("\ufeff\r\0")
