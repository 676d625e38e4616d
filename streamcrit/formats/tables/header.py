"""Which of a table's first rows is its header. A header is known by its words."""

import re
from collections.abc import Sequence

from streamcrit.formats.context import ReadOptions
from streamcrit.formats.tables import roles
from streamcrit.formats.tables.content import column_of, filled, is_port, is_value, last_filled
from streamcrit.formats.tables.rows import Row
from streamcrit.formats.text import cells
from streamcrit.protocol.attributes import OF_NODES
from streamcrit.protocol.values import show

# How many rows may stand above the header.
TITLE_ROWS = 40
MOST_COLUMNS = 1024


def find_header(rows: Sequence[Row], options: ReadOptions) -> int | None:
    """The place of the row that names the columns."""
    if options.header is False:
        return None
    for place, row in enumerate(rows[:TITLE_ROWS]):
        if wanted := {name.casefold() for name in options.headings.values() if name}:
            if wanted <= {cell.strip().casefold() for cell in row}:
                return place
        elif len(row) <= MOST_COLUMNS and _names_columns(row, rows[:place], rows[place + 1 :]):
            return place
    return None


def title_rows(rows: Sequence[Row]) -> int:
    """How many rows at the top have just one cell, of several words."""
    for place, row in enumerate(rows[:TITLE_ROWS]):
        if last_filled(row) > 1 or " " not in row[0].strip():
            return place
    return 0


def check_first_row(rows: Sequence[Row], options: ReadOptions) -> None:
    """Refuse a first row of words above columns of numbers, times or states."""
    if wanted := ", ".join(show(name) for name in options.headings.values() if name):
        raise ValueError(f"no header has the columns {wanted} that --columns names")
    first, below = rows[0], [row for row in rows[1:] if len(row) >= len(rows[0])]
    if options.header is False or not below or filled(first) < 2 or any(map(is_value, first)):
        return
    if set(first) & {cell for row in below for cell in row}:
        return
    if any(all(is_value(row[place]) for row in below) for place in range(len(first))):
        listed = ", ".join(map(show, first[:6]))
        raise ValueError(f"{listed} could be a header or a link; give --header or --no-header")


def may_be_header(rows: Sequence[Row]) -> bool:
    """Whether the first row is words that no other row has, as a header in any language is."""
    first = {cell.strip() for cell in rows[0]} - {""}
    if len(rows) < 2 or any(letter.isdigit() for cell in first for letter in cell):
        return False
    return first.isdisjoint(cell.strip() for row in rows[1:] for cell in row)


def _names_columns(row: Row, above: Sequence[Row], below: Sequence[Row]) -> bool:
    if any(is_value(cell) for cell in row if cell.strip().lower() != "up"):
        return False
    meanings = [found for cell in row if (found := roles.meaning(cell))]
    ranks = {found.role: found.rank for found in sorted(meanings, reverse=True)}
    named = {cell.strip().lower() for cell in row}
    # Single letters, and "up", may as well be data.
    telling = {f.role for cell in named - {"up"} if len(cell) > 1 and (f := roles.meaning(cell))}
    if telling & {"op", "t", "date", "key", "ttl"} and filled(row) > 2:
        return len(ranks) > 1 or not above
    ports = sum(roles.port_side(cell) is not None and not is_port(cell) for cell in row)
    if ports > 1:
        return True
    if "node" in ranks and ranks.keys() & {"v", "op", "label"}:
        return True
    if "v" not in ranks and _heads_nodes(row, [*above, *below]):
        return True
    if "v" not in ranks or not ("u" in ranks or any(map(roles.is_device, row))):
        return False
    if "up" in named and not telling & {"u", "v"}:
        return False
    if ranks["v"] == roles.NUMBERED:
        shapes = {_shape(cell) for cell in row[:2]}
        others = {_shape(cell) for other in (*above, *below) for cell in other}
        return bool(below) and not shapes & others
    if "v" in named and filled(row) == 2:
        recurs = any({"u", "v"} & set(other) for other in (*above, *below) if other != row)
        return not recurs and not (above and all(len(cell) == 1 for cell in above[-1]))
    return True


def _heads_nodes(row: Row, others: Sequence[Row]) -> bool:
    described = {at: found for at, cell in enumerate(row) if (found := roles.meaning(cell))}
    # "switch users" could be a link, but not above numbers.
    fitting = (
        found.rank == 0
        or all(map(cells.is_number, column_of(others, at)[-1:] or "?"))
        or found.role == "root"
        for at, found in described.items()
        if found.role in OF_NODES and found.role != "pos"
    )
    if not any(fitting) or (name := roles.name_column(row)) is None:
        return False
    return not any(row[name] in other for other in others if other != row)


def _shape(name: str) -> str:
    return re.sub(r"(?:\d+|(?<![a-z])[a-z]|(?<=[a-z])[A-Z])$", "#", name.strip()).lower()
