"""Tables of links or events: edge lists, CSV and its kin, and the rows of a worksheet."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from streamcrit.formats.context import Reading
from streamcrit.formats.tables import roles
from streamcrit.formats.tables.header import SAMPLE_ROWS, Layout, Row, find_header, find_layout
from streamcrit.formats.tables.row_events import Records
from streamcrit.formats.tables.rows import (
    COMMENT,
    SPACES,
    Rows,
    likely_separators,
    read_rows,
    split,
    unfolded,
)
from streamcrit.formats.text.decoding import LINE_CHARS, line_blocks
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import BadValue

_EXCEL_HINT = re.compile(r'"?sep=([^\w"])"?\s*', re.IGNORECASE)


def read(texts: Iterable[str], reading: Reading) -> Iterator[list[Event]]:
    blocks = line_blocks(texts, reading)
    separator, first = reading.options.separator, 1
    head: list[str] = []
    for number, lines in blocks:
        if number == 1 and (hint := _EXCEL_HINT.fullmatch(lines[0])):
            separator, lines[0] = separator or hint[1], ""
        if len(head) > SAMPLE_ROWS or sum(map(len, head)) > LINE_CHARS:
            # Nothing but comments so far, of which only the last could be the header.
            reading.tally.skipped += len(head) - 1
            first, head = number - 1, head[-1:]
        head += lines
        if any(map(_has_content, lines)):
            break
    else:
        return
    separator = separator or _find_separator(head, reading)
    rows = read_rows(itertools.chain([(first, head)], blocks), separator, reading)
    yield from read_table(rows, reading, separator, _comment_above(head, separator))


def read_table(
    chunks: Iterator[Rows], reading: Reading, separator: str = "", comment: Row = ()
) -> Iterator[list[Event]]:
    for chunk in chunks:
        if (sample := _without_blanks(chunk, reading)).cells:
            break
    else:
        return
    layout = find_layout(sample, reading, comment)
    reading.tally.skipped += layout.skip
    table = _Table(layout, separator, reading)
    yield table.events(Rows(sample.lines[layout.skip :], sample.cells[layout.skip :]))
    yield from map(table.events, chunks)
    table.records.times.finish()


class _Table:
    def __init__(self, layout: Layout, separator: str, reading: Reading) -> None:
        self._layout = layout
        self._spaced = separator == SPACES
        self._reading = reading
        header = dict(enumerate(layout.header))
        titles = {role: header[at] for role, at in layout.places.items() if header.get(at)}
        self.records = Records(
            reading,
            titles,
            roles.time_unit(titles.get("t", "")),
            decimal_comma=separator == ";",
            exported=layout.exported,
        )

    def events(self, rows: Rows) -> list[Event]:
        events = self._at_once(rows.cells)
        if events is None:
            rows = _without_blanks(rows, self._reading)
            events = [event for row in zip(*rows, strict=True) for event in self._one(*row)]
        else:
            self._reading.tally.used += len(events)
        return events

    def _at_once(self, cells: list[list[str]]) -> list[Event] | None:
        layout = self._layout
        if set(map(len, cells)) != {layout.width}:
            return None
        columns = list(zip(*cells, strict=True))
        if layout.header and layout.header[0] in "".join(columns[0]):
            with_header = (row for row in cells if layout.header[0] in row[0])
            if any(map(self._is_header, with_header)):
                return None
        return self.records.events({role: columns[at] for role, at in layout.places.items()})

    def _one(self, line: int, row: list[str]) -> Sequence[Event]:
        layout, reading = self._layout, self._reading
        if self._is_header(row):
            reading.tally.skipped += 1
            return ()
        try:
            if any(cell.strip() for cell in row[layout.width :]):
                mark = "a space" if self._spaced else "the separator"
                raise BadValue(
                    f"{len(row)} cells where {layout.width} are expected; "
                    f"a cell that holds {mark} needs quotes"
                )
            record = {
                role: row[at] if at < len(row) else None for role, at in layout.places.items()
            }
            if self._spaced and len(row) == layout.width - 1:
                record = self._as_node_row(row) or record
            event = self.records.event(record, line)
        except BadValue as error:
            reading.reject(line, error)
            return ()
        reading.tally.used += 1
        if layout.exported and event["op"] == "node_down":
            # Only node_up can carry the node's label and position.
            return self.records.event({**record, "op": "up"}, line), event
        return (event,)

    def _as_node_row(self, row: list[str]) -> dict[str, str | None] | None:
        """Spaces cannot show an empty cell, so the row of a node just leaves out `v`."""
        places = self._layout.places
        cells = [*row[: places.get("v", 0)], "", *row[places.get("v", 0) :]]
        if "op" in places and cells[places["op"]].lower().startswith(("node_", "remove")):
            return {role: cells[at] for role, at in places.items()}
        return None

    def _is_header(self, row: Row) -> bool:
        """Files that were joined repeat their header."""
        cells = [cell.strip().lstrip("\ufeff") for cell in row]
        return cells == self._layout.header and not self._layout.exported


def _has_content(line: str) -> bool:
    return bool(line.strip()) and not COMMENT.match(line) and not _EXCEL_HINT.fullmatch(line)


def _find_separator(head: list[str], reading: Reading) -> str:
    """The likeliest separator under which there is a header, or else the likeliest of all."""
    lines = list(itertools.islice(filter(_has_content, unfolded(head)), 200)) or [""]
    for separator in (likely := likely_separators(lines)):
        rows = [_cells(line, separator) for line in lines]
        if (place := find_header(rows, reading.options)) is None:
            continue
        # Judge again without the title, among the separators that the header has.
        for better in likely_separators(lines[place:]):
            if len(_cells(lines[place], better)) == len(rows[place]):
                return better
    return likely[0]


def _cells(line: str, separator: str) -> list[str]:
    with suppress(ValueError):
        return split(line, separator)
    return [line]


def _comment_above(head: list[str], separator: str) -> Row:
    above = list(filter(str.strip, itertools.takewhile(lambda line: not _has_content(line), head)))
    return _cells(above[-1].lstrip("#%/ \t"), separator) if above else ()


def _without_blanks(rows: Rows, reading: Reading) -> Rows:
    kept = [place for place, row in enumerate(rows.cells) if "".join(row).strip()]
    reading.tally.skipped += len(rows.cells) - len(kept)
    return Rows([rows.lines[place] for place in kept], [rows.cells[place] for place in kept])
