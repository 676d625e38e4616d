"""How to read a table, from its first rows: where its data begins, and what each column holds."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from streamcrit.formats.context import Reading, ReadOptions
from streamcrit.formats.export.snapshot import HEADERS
from streamcrit.formats.tables import prose, roles
from streamcrit.formats.tables.columns import by_content, by_heading
from streamcrit.formats.tables.content import column_of, filled, is_port, last_filled
from streamcrit.formats.tables.header import (
    MOST_COLUMNS,
    TITLE_ROWS,
    check_first_row,
    find_header,
    may_be_header,
    title_rows,
)
from streamcrit.formats.tables.rows import Row, Rows
from streamcrit.protocol.values import show

SAMPLE_ROWS = 1000


@dataclass(frozen=True)
class Schema:
    """The column of each role. `skip` counts the rows down to the header, and `width` the cells."""

    places: Mapping[str, int]
    width: int
    header: Row = ()
    skip: int = 0

    @property
    def exported(self) -> bool:
        return tuple(self.header) in HEADERS


def infer_schema(sample: Rows, reading: Reading, comment: Row = ()) -> Schema:
    """`sample` has no blank rows. `comment` is the cells of the comment above it, if any."""
    rows = sample.cells[:SAMPLE_ROWS]
    if last_filled(widest := max(rows, key=last_filled)) > MOST_COLUMNS:
        line = sample.lines[rows.index(widest)]
        raise reading.error(line, f"a table may have at most {MOST_COLUMNS} columns")
    options = _options_for(rows, reading)
    place = find_header(rows, options)
    if place is None and options.header:
        place = next((index for index, row in enumerate(rows) if filled(row) > 1), 0)
    line = sample.lines[place or 0]
    if place is not None:
        header, skip = [cell.strip() for cell in rows[place]], place + 1
    elif len(comment) == len(rows[0]) and find_header([comment, *rows], options) == 0:
        header, skip = [cell.strip() for cell in comment], 0
    else:
        header, skip = [], title_rows(rows)
        rows = rows[skip:]
        if skip:
            reading.note("title", line, "taken for a title, and not for a link")
        line = sample.lines[skip]
    try:
        if not header:
            check_first_row(rows, options)
        if isinstance(options.columns, tuple):
            places = {role: index for index, role in enumerate(options.columns) if role}
            return Schema(places, max(len(options.columns), len(header)), header, skip)
        if not header:
            schema = Schema(*by_content(rows, options), skip=skip)
            if "u_port" in schema.places:
                text = "two columns were taken for the ports of cables; --columns sets their roles"
                reading.note("ports", line, text)
            if options.header is None and may_be_header(rows):
                reading.note("header", line, "taken for a link; give --header if it is a header")
            return schema
        schema = Schema(by_heading(header, rows[skip:], options), len(header), header, skip)
        ends = [schema.places[end] for end in "uv" if end in schema.places]
        if prose.is_possible(options) and not all(roles.meaning(header[at]) for at in ends):
            prose.check_names([[row[at] for at in ends if at < len(row)] for row in rows[skip:]])
    except ValueError as error:
        raise reading.error(line, error) from None
    _warn_of_assumptions(schema, line, reading)
    return schema


def warn_of_ports_in_names(sample: Rows, schema: Schema, reading: Reading) -> None:
    """`core:eth1` would be a node of its own, apart from `core:eth2`."""
    rows = sample.cells[schema.skip : SAMPLE_ROWS]
    ends = [
        cell for end in "uv" if end in schema.places for cell in column_of(rows, schema.places[end])
    ]
    parts = (re.split("[: ]", cell.strip(), maxsplit=1) for cell in ends)
    if ends and all(len(each) == 2 and is_port(each[1]) for each in parts):
        text = f"{show(ends[0])} was read as one name; give devices and ports a column each"
        reading.note("ports in names", sample.lines[schema.skip], text)


def _options_for(rows: Sequence[Row], reading: Reading) -> ReadOptions:
    """Without the headings that must be those of another table."""
    options = reading.options
    if reading.roles_found is None or not isinstance(options.columns, Mapping):
        return options
    seen = {"", *(cell.strip().casefold() for row in rows[:TITLE_ROWS] for cell in row)}
    chosen = {role: name for role, name in options.columns.items() if name.casefold() in seen}
    reading.roles_found.update(chosen)
    return replace(options, columns=chosen)


def _warn_of_assumptions(schema: Schema, line: int, reading: Reading) -> None:
    if schema.exported or reading.options.columns:
        return
    used = schema.places.values()
    if unused := [name for place, name in enumerate(schema.header) if name and place not in used]:
        listed = ", ".join(map(show, unused[:12]))
        reading.note("unused", line, f"columns not used: {listed}; --columns gives them a role")
    if "node" in schema.places and (
        unused or roles.words(schema.header[schema.places["node"]]) != ["node"]
    ):
        name = show(schema.header[schema.places["node"]])
        reading.note("nodes", line, f"read as a list of nodes, named by the column {name}")
    found = [roles.meaning(name) for name in schema.header]
    if reading.options.header is None and all(f and f.rank == roles.NUMBERED for f in found):
        reading.note("header", line, "taken for a header; give --no-header if it is a link")
