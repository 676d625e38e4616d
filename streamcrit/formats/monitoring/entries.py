"""What the parsers of monitoring systems share: they turn entries into `report` events.

The entries come from running systems and are often a little wrong, so one that makes no sense is
left out and counted. A document that is not what it should be is refused as a whole.
"""

import hashlib
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from streamcrit.formats.context import Reading
from streamcrit.formats.graphs import elements
from streamcrit.formats.text import cells
from streamcrit.formats.text.decoding import line_blocks
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import NAME_BYTES, BadValue, show

Entry = dict[str, Any]
Observation = dict[str, Any]
T = TypeVar("T")
# The lines of a log. Those that have just arrived have no number.
Lines = Iterable[tuple[int | None, str]]
# Gives the reports in lines that were read at that time, with their logged times.
Translate = Callable[[Lines, Reading, float], list[Event]]


def report(
    reading: Reading,
    kind: str,
    observations: list[Observation],
    *,
    source: str | None = None,
    **fields: Any,
) -> Event:
    """A report, with the count of entries left out since the last.

    A field that is None is not set. Its source is --source, or else `source`, or else the place.
    """
    tally = reading.tally
    rejected, tally.reported = tally.bad - tally.reported, tally.bad
    head = {"op": "report", "source": source_name(reading, source), "kind": kind}
    return head | present(**fields, rejected=rejected or None) | {"observations": observations}


def topology(
    reading: Reading, kind: str, links: list[Observation], nodes: Iterable[Observation] = ()
) -> Event:
    """The report of a whole map. One without links is more likely a fault of its maker."""
    if not links:
        cause = "it lists no links, so nothing was changed"
        if not reading.live:
            raise reading.error(None, cause)
        return report(reading, kind, [], error=cause)
    return report(reading, kind, [*nodes, *links], evidence="topology", full=True)


def source_name(reading: Reading, default: str | None = None) -> str:
    return shortened(reading.options.source or default or reading.place or reading.name)


def shortened(text: str) -> str:
    """`text`, or its hash if it is too long for a name."""
    encoded = text.encode(errors="replace")
    return encoded.decode() if len(encoded) <= NAME_BYTES else hashlib.sha256(encoded).hexdigest()


def present(**fields: Any) -> dict[str, Any]:
    """The fields that are neither None nor empty text."""
    return {name: value for name, value in fields.items() if value is not None and value != ""}


def convert(
    entries: Iterable[Any], noun: str, translate: Callable[[Entry], T | None], reading: Reading
) -> list[T]:
    """What `translate` makes of each entry. It skips one with None, and refuses with `BadValue`."""
    results = []
    for number, entry in enumerate(entries, 1):
        try:
            if not isinstance(entry, dict):
                raise BadValue(f"it must be an object, got {show(entry)}")
            result = translate(entry)
        except BadValue as error:
            reading.leave_out(None, f"{noun} {number}: {error}")
            continue
        if result is None:
            reading.tally.skipped += 1
        else:
            results.append(result)
    reading.tally.used += len(results)
    return results


def parse_log(
    texts: Iterable[str], noun: str, translate: Translate, reading: Reading
) -> Iterator[list[Event]]:
    for first, lines in line_blocks(texts, reading):
        now = time.time()
        events = translate(enumerate(lines, first), reading, now)
        yield [event | {"t": now} if event.get("t", 0) > now else event for event in events]
    if reading.tally.bad and not reading.tally.used:
        raise reading.error(None, f"none of its {noun} about links could be used")


def convert_lines(
    lines: Lines, kind: str, read: Callable[[str], list[Event]], reading: Reading, now: float
) -> list[Event]:
    """The reports that `read` finds, and a last one if it has refused lines since."""
    events = []
    for number, line in lines:
        try:
            found = read(line)
        except BadValue as error:
            reading.leave_out(number, error)
            continue
        if number and found and found[0].get("t", 0) > now:
            text = "a time in the future was taken for the present; check --timezone"
            reading.note("future", number, text)
        events += found
    if reading.tally.bad > reading.tally.reported:
        events.append(report(reading, kind, [], source=kind))
    return events


def check_lists(document: Any, kind: str, line: int, reading: Reading) -> None:
    if not isinstance(document, dict) or not isinstance(document.get("links"), list):
        raise reading.error(line, f'it has no list of "links", so it is not {kind}')
    if not isinstance(document.get("nodes", []), list):
        raise reading.error(line, f'its "nodes" are no list, so it is not {kind}')


def name_at(entry: Entry, key: str) -> str:
    return str(elements.field(key, cells.name, entry.get(key)))
