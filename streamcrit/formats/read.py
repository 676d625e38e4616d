"""Any file to checked events.

Of a whole file, no event is given out until all are known to be good, and they come in the order
of their times. A live pipe cannot wait for that: its events are given out as they arrive.
"""

import dataclasses
import heapq
import itertools
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from operator import itemgetter
from pathlib import Path
from typing import Any

from streamcrit.formats import unread
from streamcrit.formats.catalog import FEEDS, FORMATS, POLLED
from streamcrit.formats.context import BadRow, FormatError, Reading, ReadOptions, Tally
from streamcrit.formats.detect import detect
from streamcrit.formats.monitoring.aliases import Aliases
from streamcrit.formats.order import in_order, sort_keys
from streamcrit.formats.repeats import Repeats
from streamcrit.formats.roots import Roots
from streamcrit.formats.spool import BATCH_EVENTS, Spool, batched
from streamcrit.formats.text.decoding import decode
from streamcrit.formats.text.source import Progress, Source, open_source, place_of
from streamcrit.formats.text.times import MonthComesFirst
from streamcrit.protocol.events import Event

__all__ = ["FormatError", "Input", "ReadOptions", "adjust", "read_events"]

Batches = Iterator[list[Event]]

_TRIAL_CHUNKS = 8


def read_events(
    path: str | Path, options: ReadOptions | None = None, progress: Progress | None = None
) -> Generator[list[Event], None, None]:
    """Lists of checked events from a file, or from all of standard input for "-".

    `progress` is told the work done and its total. Raises `FormatError` or `OSError`.
    """
    with open_source(path, progress) as source:
        reading = Reading(source.name, options or ReadOptions(), place=place_of(path))
        yield from Input(source, reading).batches()
    if reading.tally.bad:
        reading.note("total", None, str(reading.tally))


def read_files(
    paths: Sequence[str], options: ReadOptions, progress: Progress | None = None
) -> Generator[list[Event], None, None]:
    """`read_events` for files that belong together, such as links, a list of nodes and a log.

    They are merged by time. A file without times holds from the first time of the others.
    """
    if len(paths) == 1:
        yield from read_events(paths[0], options, progress)
        return
    together = Reading(" and ".join(paths), options, roles_found=set())
    roots = Roots(together)
    with ExitStack() as stack:
        inputs = []
        for path in paths:
            source = stack.enter_context(open_source(path, progress))
            reading = Reading(
                source.name, options, place=place_of(path), roles_found=together.roles_found
            )
            inputs.append(Input(source, reading, roots))
        streams = [stack.enter_context(closing(each.unmarked())) for each in inputs]
        firsts = [next(batches, []) for batches in streams]
        together.check_roles_found()
        yield from roots.marked(_merged(firsts, streams))
    for reading in (each.reading for each in inputs if each.reading.tally.bad):
        reading.note("total", None, str(reading.tally))


def _merged(firsts: Sequence[list[Event]], rests: Sequence[Batches]) -> Batches:
    times = [event["t"] for events in firsts for event in events if "t" in event]
    stamp = {"t": min(times)} if times else {}

    def timed(first: list[Event], rest: Batches) -> Iterator[tuple[float, Event]]:
        time = -1.0
        for event in itertools.chain(first, itertools.chain.from_iterable(rest)):
            time = event.get("t", time)
            yield time, event | stamp if time < 0 else event

    events = map(itemgetter(1), heapq.merge(*map(timed, firsts, rests), key=itemgetter(0)))
    return batched(events, BATCH_EVENTS)


class Input:
    """A source whose `format` is known. Read either its `texts` or its `batches`, once."""

    def __init__(self, source: Source, reading: Reading, roots: Roots | None = None) -> None:
        self._source = source
        self._roots = roots or Roots(reading)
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
        return self._roots.marked(self.unmarked())

    def unmarked(self) -> Generator[list[Event], None, None]:
        """The batches, without what --root adds."""
        if self._source.live and FORMATS[self.format].streams:
            yield from self._as_they_arrive()
            return
        try:
            try:
                yield from self._once_checked()
            except MonthComesFirst:
                self._start_again(time_format="mdy")
                yield from self._once_checked()
        except BadRow as error:
            raise (error if self._source.live or self._can_skip() else error.hopeless()) from None

    def _start_again(self, **options: Any) -> None:
        reading = self.reading
        reading.options = dataclasses.replace(reading.options, **options)
        reading.tally = Tally()
        self.texts = decode(self._source.chunks(), reading)

    def _can_skip(self) -> bool:
        """Whether --skip-bad is good advice, to judge by the start of the file."""
        self._start_again(skip_bad=True, warn=None)
        self.texts = itertools.islice(self.texts, _TRIAL_CHUNKS)
        tally = self.reading.tally
        with suppress(FormatError, MonthComesFirst):
            for _ in self._parsed():
                if tally.used > BATCH_EVENTS:
                    break
        return not tally.hopeless and (tally.used > 0 or tally.bad < 2)

    def _parsed(self) -> Batches:
        row = FORMATS[self.format]
        batches = row.parse(self._source.file if row.binary else self.texts, self.reading)
        adjusted = (adjust(events, self.reading.options) for events in batches if events)
        expects_repeats = row.both_ways or self.format in FEEDS
        return adjusted if expects_repeats else Repeats(self.reading).counted(adjusted)

    def _once_checked(self) -> Batches:
        with closing(Spool()) as spool:
            for events in self._parsed():
                self._roots.look(events)
                spool.add(events)
            if self.reading.first_bad and self.reading.tally.hopeless:
                raise self.reading.first_bad.hopeless()
            if not spool.count and self.format in POLLED:
                raise self.reading.error(None, "it holds no report, so nothing was changed")
            if not spool.count:
                self.reading.note("empty", None, "it holds no nodes, links or events")
            done = 0
            for events in spool.batches(self.reading):
                yield events
                done += len(events)
                if self._source.progress:
                    self._source.progress(done, spool.count)

    def _as_they_arrive(self) -> Batches:
        latest = 0.0
        for arrived in self._parsed():
            self._roots.look(arrived)
            events = in_order(arrived, self.reading, latest)
            times = sort_keys(events, latest)
            if times[0] < latest:
                text = "some rows came after later ones had been sent; only a file can be sorted"
                self.reading.note("order", None, text)
            latest = max(latest, times[-1])
            yield events


def adjust(events: list[Event], options: ReadOptions) -> list[Event]:
    """Apply the aliases and the time to live, in place."""
    if isinstance(rename := options.rename, Aliases):
        rename.refresh()
    if rename:
        for event in events:
            for each in (event, *event.get("observations", ()), *event.get("context", ())):
                _rename(each, rename)
    if isinstance(rename, Aliases):
        moves = rename.moves()
        for event in events if moves else ():
            if event["op"] == "report" and event.get("observations"):
                event["context"] = [*event.get("context", ()), *moves]
    if options.ttl is not None:
        for event in events:
            if event["op"] in ("up", "report"):
                event.setdefault("ttl", options.ttl)
    return events


def _rename(fields: object, rename: Callable[[str], str]) -> None:
    """A malformed observation is left for the engine to count."""
    if isinstance(fields, dict):
        for end in fields.keys() & {"u", "v", "observer", "node"}:
            if isinstance(name := fields[end], str):
                fields[end] = rename(name)
                if end == "v" and fields[end] != name:
                    fields.pop("guess", None)
        if isinstance(names := fields.get("names"), list):
            others = [rename(name) for name in names if isinstance(name, str)]
            fields["names"] = names + [name for name in others if name not in names]
