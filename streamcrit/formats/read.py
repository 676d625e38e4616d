"""Any file to checked events.

Of a whole file, no event is given out until all are known to be good, and they come in the order
of their times. A live pipe cannot wait for that: its events are given out as they arrive.
"""

import dataclasses
from collections.abc import Generator, Iterator
from contextlib import closing
from pathlib import Path

from streamcrit.formats import unread
from streamcrit.formats.catalog import FORMATS, Binary, Reports, Text
from streamcrit.formats.context import FormatError, Reading, ReadOptions, Tally
from streamcrit.formats.detect import detect
from streamcrit.formats.repeats import Repeats
from streamcrit.formats.spool import Spool, by_time, sort_keys
from streamcrit.formats.text.decoding import decode
from streamcrit.formats.text.source import Progress, Source, open_source
from streamcrit.formats.text.times import MonthComesFirst
from streamcrit.protocol.events import Event

__all__ = ["SURVEYS", "FormatError", "Input", "ReadOptions", "adjust", "read_events"]

Batches = Iterator[list[Event]]

SURVEYS = {name: row.parse for name, row in FORMATS.items() if isinstance(row, Reports)}


def read_events(
    path: str | Path, options: ReadOptions | None = None, progress: Progress | None = None
) -> Generator[list[Event], None, None]:
    """Lists of checked events from a file, or from all of standard input for "-".

    `progress` is told the work done and its total. Raises `FormatError` or `OSError`.
    """
    with open_source(path, progress) as source:
        reading = Reading(source.name, options or ReadOptions())
        yield from Input(source, reading).batches()
    if reading.tally.bad:
        reading.note("total", None, str(reading.tally))


class Input:
    """A source whose `format` is known. Read either its `texts` or its `batches`, once."""

    def __init__(self, source: Source, reading: Reading) -> None:
        self._source = source
        self.reading, reading.live = reading, source.live
        self.texts = decode(source.chunks(), self.reading)
        if cause := unread.binary(source.start()):
            raise reading.error(None, cause)
        if source.zipped and reading.options.format in (None, "matrix"):
            self.format = "xlsx"
        elif reading.options.format:
            self.format = reading.options.format
        else:
            self.format, self.texts = detect(self.texts, reading)

    def batches(self) -> Batches:
        if self.format not in FORMATS:
            cause = f"it is {self.format} data; use the output of `streamcrit feed --dry-run`"
            raise self.reading.error(None, cause)
        if self._source.live and FORMATS[self.format].streams:
            yield from self._as_they_arrive()
            return
        try:
            yield from self._once_checked()
        except MonthComesFirst:
            reading = self.reading
            reading.options = dataclasses.replace(reading.options, time_format="mdy")
            reading.tally = Tally()
            self.texts = decode(self._source.chunks(), reading)
            yield from self._once_checked()

    def _parsed(self) -> Batches:
        repeats: Repeats | None = Repeats(self.reading)
        match FORMATS[self.format]:
            case Text() as row:
                batches = row.parse(self.texts, self.reading)
                repeats = None if row.both_ways else repeats
            case Binary() as row:
                batches = row.parse(self._source.file, self.reading)
            case Reports() as row:
                batches = (report.events() for report in row.parse(self.texts, self.reading))
                repeats = None
        adjusted = (adjust(events, self.reading.options) for events in batches if events)
        return repeats.counted(adjusted) if repeats else adjusted

    def _once_checked(self) -> Batches:
        with closing(Spool()) as spool:
            for events in self._parsed():
                spool.add(events)
            if not spool.count:
                self.reading.note("empty", None, "it holds no nodes, links or events")
            done = 0
            for events in spool.batches():
                yield events
                done += len(events)
                if self._source.progress:
                    self._source.progress(done, spool.count)

    def _as_they_arrive(self) -> Batches:
        latest = 0.0
        for arrived in self._parsed():
            times, events = by_time(sort_keys(arrived, latest), arrived)
            if times[0] < latest:
                text = "some rows came after later ones had been sent; only a file can be sorted"
                self.reading.note("order", None, text)
            latest = max(latest, times[-1])
            yield events


def adjust(events: list[Event], options: ReadOptions) -> list[Event]:
    """Apply the aliases and the time to live, in place."""
    if rename := options.rename:
        for event in events:
            for end in event.keys() & {"u", "v"}:
                event[end] = rename(event[end])
    if options.ttl is not None:
        for event in events:
            if event["op"] == "up":
                event.setdefault("ttl", options.ttl)
    return events
