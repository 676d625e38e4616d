"""Events as JSON objects: one a line, spread over lines, or in one list.

Keys are understood as the headings of a table are.
"""

import functools
import itertools
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import repeat
from typing import Any

from streamcrit.formats.context import Reading
from streamcrit.formats.tables import roles
from streamcrit.formats.tables.row_events import EventBuilder
from streamcrit.formats.tables.rows import COMMENT
from streamcrit.formats.text.decoding import line_blocks
from streamcrit.formats.text.jsonstream import ITEM_CHARS, JsonStream
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.events import Event, check_event
from streamcrit.protocol.reports import is_report
from streamcrit.protocol.values import BadValue, show

Objects = tuple[Sequence[int], list[Any]]

_MULTILINE = re.compile(r"\s*(?:\[|\{[ \t]*\n)")
_BATCH_CHARS = 1 << 17


def parse(texts: Iterable[str], reading: Reading) -> Iterator[list[Event]]:
    texts = iter(texts)
    head = next(texts, "")
    split = _multiline if _MULTILINE.match(head) else _lines
    converter = _Converter(reading)
    for lines, objects in split(itertools.chain([head], texts), reading):
        yield converter.events(lines, objects)
    converter.builder.times.finish()


def _lines(texts: Iterable[str], reading: Reading) -> Iterator[Objects]:
    for first, lines in line_blocks(texts, reading):
        try:
            # The line breaks keep a string from running on into the next line.
            objects = json.loads("[" + ",\n".join(lines) + "]")
        except (ValueError, RecursionError):
            objects = []
        if len(objects) == len(lines):
            yield range(first, first + len(lines)), objects
        else:
            yield from _each_line(first, lines, reading)


def _each_line(first: int, lines: list[str], reading: Reading) -> Iterator[Objects]:
    """Stops before each bad line, so that faults are met in the order of the file."""
    numbers: list[int] = []
    objects: list[Any] = []
    for number, line in enumerate(lines, first):
        if not line.strip() or COMMENT.match(line):
            reading.tally.skipped += 1
            continue
        try:
            objects.append(json.loads(line.strip().removeprefix("\ufeff").removesuffix(",")))
            numbers.append(number)
        except (ValueError, RecursionError) as error:
            yield numbers, objects
            numbers, objects = [], []
            reading.reject(number, f"not valid JSON: {getattr(error, 'msg', 'it is too large')}")
    yield numbers, objects


def _multiline(texts: Iterable[str], reading: Reading) -> Iterator[Objects]:
    stream = JsonStream(texts, reading)
    while mark := stream.peek():
        lines, objects, start = [], [], stream.offset
        for line, each in stream.items() if mark == "[" else stream.values(ITEM_CHARS):
            lines.append(line)
            objects.append(each)
            if reading.live or stream.offset - start > _BATCH_CHARS:
                yield lines, objects
                lines, objects, start = [], [], stream.offset
        yield lines, objects


class _Converter:
    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self.builder = EventBuilder(reading, {role: role for role in roles.ROLES})
        self._keys = functools.lru_cache(256)(self._find_keys)

    def events(self, lines: Sequence[int], objects: list[Any]) -> list[Event]:
        events = self._by_column(objects)
        if events is not None:
            self._reading.tally.used += len(events)
        else:
            events = []
            for line, each in zip(lines, objects, strict=True):
                events += self._reading.entry(line, self._row, each, line)
        return events

    def _row(self, each: Any, line: int) -> list[Event]:
        if not is_report(each):
            return self.builder.row(self._fields(each), line)
        try:
            return [check_event(each)]
        except RequestError as error:
            raise BadValue(error.message) from None

    def _by_column(self, objects: list[Any]) -> list[Event] | None:
        if set(map(type, objects)) != {dict} or "report" in map(dict.get, objects, repeat("op")):
            return None
        try:
            keys = self._keys(tuple(dict.fromkeys(itertools.chain.from_iterable(objects))))
        except BadValue:
            return None
        columns = {role: [each.get(key) for each in objects] for role, key in keys.items()}
        return self.builder.events(columns)

    def _fields(self, each: Any) -> dict[str, Any]:
        if not isinstance(each, dict):
            raise BadValue(f"an event must be a JSON object, got {show(each)}")
        keys = self._keys(tuple(each))
        self.builder.titles.update(keys)
        return {role: each[key] for role, key in keys.items()}

    def _find_keys(self, keys: tuple[str, ...]) -> dict[str, str]:
        chosen = self._reading.options.headings
        try:
            places = roles.assign(keys, chosen)
        except ValueError as error:
            raise BadValue(str(error)) from None
        if self._reading.roles_found is not None:
            self._reading.roles_found.update(role for role in chosen if chosen[role] in keys)
        unused = [key for place, key in enumerate(keys) if place not in places.values()]
        if unused and not self._reading.options.columns:
            listed = ", ".join(map(show, unused[:12]))
            text = f"keys not used: {listed}; --columns ROLE=KEY gives them a role"
            self._reading.note("unused", None, text)
        return {role: keys[place] for role, place in places.items()}
