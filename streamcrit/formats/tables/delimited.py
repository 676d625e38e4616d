"""Edge lists, and CSV with any separator. `parse_rows` also serves the rows of a worksheet."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from streamcrit.formats.context import Reading
from streamcrit.formats.tables import matrix, mixed, prose, roles
from streamcrit.formats.tables.cabling import without_power_cables
from streamcrit.formats.tables.header import find_header
from streamcrit.formats.tables.row_events import EventBuilder
from streamcrit.formats.tables.rows import COMMENT, SPACES, Row, Rows, separators, split, split_rows
from streamcrit.formats.tables.schema import (
    SAMPLE_ROWS,
    Schema,
    infer_schema,
    warn_of_ports_in_names,
)
from streamcrit.formats.text.decoding import LINE_CHARS, line_blocks
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import BadValue

_EXCEL_HINT = re.compile(r'"?sep=([^\w"])"?\s*', re.IGNORECASE)
_TOTALS = {"total", "totals", "grand total", "sum"}
_WHOLE_QUOTE = re.compile(r'(?<![^\n\t;|,])"(?>[^"]|"")*+"(?![^\n\t;|,])')


def parse(texts: Iterable[str], reading: Reading) -> Iterator[list[Event]]:
    rows, separator, comment = split_table(texts, reading)
    yield from parse_rows(rows, reading, separator, comment)


def split_table(texts: Iterable[str], reading: Reading) -> tuple[Iterator[Rows], str, Row]:
    """The rows, their separator, and the cells of the comment above them."""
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
        return iter(()), "", ()
    while not reading.live and len(head) < SAMPLE_ROWS and sum(map(len, head)) < LINE_CHARS // 2:
        if not (more := next(blocks, None)):
            break
        head += more[1]
    sample = _sample(head)
    separator = separator or _find_separator(sample, reading)
    if prose.is_possible(reading.options):
        _refuse_prose(sample, separator, reading)
    rows = split_rows(itertools.chain([(first, head)], blocks), separator, reading)
    return rows, separator, _comment_above(head, separator)


def parse_rows(
    chunks: Iterator[Rows], reading: Reading, separator: str = "", comment: Row = ()
) -> Iterator[list[Event]]:
    for chunk in chunks:
        if (sample := _without_blanks(chunk, reading)).cells:
            break
    else:
        return
    if layout := _matrix_layout(sample, reading):
        reading.tally.skipped += layout.skip
        body = Rows(sample.lines[layout.skip :], sample.cells[layout.skip :])
        rest = (_without_blanks(chunk, reading) for chunk in chunks)
        yield from matrix.parse_rows(itertools.chain([body], rest), layout, reading)
        return
    schema = infer_schema(sample, reading, comment)
    reading.tally.skipped += schema.skip
    warn_of_ports_in_names(sample, schema, reading)
    table = _Table(schema, separator, reading)
    yield table.events(Rows(sample.lines[schema.skip :], sample.cells[schema.skip :]))
    yield from map(table.events, chunks)
    table.builder.times.finish()


def _matrix_layout(sample: Rows, reading: Reading) -> matrix.Layout | None:
    options = reading.options
    certain = options.format == "matrix"
    if not certain and (options.columns or options.format not in (None, "csv", "xlsx")):
        return None
    layout = matrix.find_layout(sample.cells, certain=certain)
    if certain and not layout:
        raise reading.error(sample.lines[0], "expected a square of numbers, with or without names")
    return layout


class _Table:
    def __init__(self, schema: Schema, separator: str, reading: Reading) -> None:
        self._schema = schema
        self._spaced = separator == SPACES
        self._reading = reading
        header = dict(enumerate(schema.header))
        titles = {role: header[at] for role, at in schema.places.items() if header.get(at)}
        self.builder = EventBuilder(
            reading,
            titles,
            roles.time_unit(titles.get("t", "")),
            decimal_comma=separator == ";",
            exported=schema.exported,
            blank_is_key=bool(schema.places.keys() & {"key", *roles.PORTS}),
        )

    def events(self, rows: Rows) -> list[Event]:
        rows = without_power_cables(rows, self._schema, self._reading)
        events = self._by_column(rows.cells)
        if events is None:
            rows = _without_blanks(rows, self._reading)
            events = [event for row in zip(*rows, strict=True) for event in self._by_row(*row)]
        else:
            self._reading.tally.used += len(events)
        return events

    def _by_column(self, cells: list[list[str]]) -> list[Event] | None:
        schema = self._schema
        if set(map(len, cells)) != {schema.width}:
            return None
        columns = list(zip(*cells, strict=True))
        if schema.header and schema.header[0] in "".join(columns[0]):
            with_header = (row for row in cells if schema.header[0] in row[0])
            if any(map(self._is_header, with_header)):
                return None
        return self.builder.events({role: columns[at] for role, at in schema.places.items()})

    def _by_row(self, line: int, row: list[str]) -> Sequence[Event]:
        schema, reading = self._schema, self._reading
        if self._is_header(row):
            reading.tally.skipped += 1
            return ()
        try:
            if any(cell.strip() for cell in row[schema.width :]):
                mark = "a space" if self._spaced else "the separator"
                raise BadValue(
                    f"{len(row)} cells where {schema.width} are expected; "
                    f"a cell that holds {mark} needs quotes"
                )
            fields = {
                role: row[at] if at < len(row) else None for role, at in schema.places.items()
            }
            if "weight" in fields and (fields.get("node") or "").strip(" :").lower() in _TOTALS:
                reading.note("total row", line, "taken for a sum, and not for a node")
                reading.tally.skipped += 1
                return ()
            if self._spaced and len(row) == schema.width - 1:
                fields = self._as_node_row(row) or fields
            events = self.builder.row(fields, line)
        except BadValue as error:
            reading.reject(line, error)
            return ()
        reading.tally.used += 1
        return events

    def _as_node_row(self, row: list[str]) -> dict[str, str | None] | None:
        """Spaces cannot show an empty cell, so the row of a node just leaves out `v`."""
        places = self._schema.places
        cells = [*row[: places.get("v", 0)], "", *row[places.get("v", 0) :]]
        if "op" in places and cells[places["op"]].lower().startswith(
            ("node_", "remove", "describe")
        ):
            return {role: cells[at] for role, at in places.items()}
        return None

    def _is_header(self, row: Row) -> bool:
        """Files that were joined repeat their header."""
        cells = [cell.strip().lstrip("\ufeff") for cell in row]
        return cells == self._schema.header and not self._schema.exported


def _has_content(line: str) -> bool:
    return bool(line.strip()) and not COMMENT.match(line) and not _EXCEL_HINT.fullmatch(line)


def _sample(head: list[str]) -> list[str]:
    """The first rows, each on one line."""
    unfolded = _WHOLE_QUOTE.sub(lambda found: found[0].replace("\n", " "), "\n".join(head))
    return list(itertools.islice(filter(_has_content, unfolded.split("\n")), 200)) or [""]


def _refuse_prose(lines: list[str], separator: str, reading: Reading) -> None:
    rows = [_cells(line, separator) for line in lines]
    place = find_header(rows, reading.options)
    try:
        if separator == SPACES:
            prose.check_words(() if place is None else rows[place], rows[place or 0 :])
        if place is None:
            prose.check_names(rows)
    except ValueError as error:
        raise reading.error(None, error) from None


def _find_separator(lines: list[str], reading: Reading) -> str:
    """The likeliest separator under which there is a header, or else the one that gives links."""
    for separator in (likely := separators(lines)):
        rows = [_cells(line, separator) for line in lines]
        if (place := find_header(rows, reading.options)) is None:
            continue
        # Judge again without the title, among the separators that the header has.
        for better in separators(lines[place:]):
            if len(_cells(lines[place], better)) == len(rows[place]):
                return better
    try:
        return mixed.choose({each: [_cells(line, each) for line in lines] for each in likely})
    except ValueError as error:
        raise reading.error(None, error) from None


def _cells(line: str, separator: str) -> list[str]:
    with suppress(ValueError):
        return split(line, separator)
    return line.split(None if separator == SPACES else separator)


def _comment_above(head: list[str], separator: str) -> Row:
    above = list(filter(str.strip, itertools.takewhile(lambda line: not _has_content(line), head)))
    return _cells(above[-1].lstrip("#%/ \t"), separator) if above else ()


def _without_blanks(rows: Rows, reading: Reading) -> Rows:
    kept = [place for place, row in enumerate(rows.cells) if "".join(row).strip()]
    reading.tally.skipped += len(rows.cells) - len(kept)
    return Rows([rows.lines[place] for place in kept], [rows.cells[place] for place in kept])
