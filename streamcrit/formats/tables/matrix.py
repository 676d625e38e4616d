"""Adjacency matrices, in text or in a worksheet. A cell that is neither empty nor 0 is a link.

The names stand above the columns, before the rows, or both. Without any, nodes count from 0.
"""

import itertools
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from streamcrit.formats.context import Reading
from streamcrit.formats.graphs.elements import BATCH, field
from streamcrit.formats.spool import batched
from streamcrit.formats.tables import roles
from streamcrit.formats.tables.rows import Row, Rows
from streamcrit.formats.text import cells
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import BadValue, show

_MARKS = cells.FLAGS | dict.fromkeys(("", "inf", "nan"), False)
# Two rows of two numbers are two links, and a table of links is never this wide in numbers.
_SMALLEST, _WIDE = 3, 12
_TITLE_ROWS = 10


class Layout(NamedTuple):
    """The values begin below `skip` rows, after `margin` empty columns and perhaps a row's name."""

    size: int
    skip: int
    names: Row = ()
    named_rows: bool = False
    margin: int = 0


def find_layout(rows: Sequence[Row], *, certain: bool) -> Layout | None:
    """The layout of a matrix that begins with `rows`, of which none is blank.

    Unless it is `certain` to be one, rows that could as well be links are no matrix.
    """
    margin = min(next(at for at, cell in enumerate(row) if cell.strip()) for row in rows[:_WIDE])
    rows = [row[margin:] for row in rows] if margin else rows
    titles = itertools.takewhile(lambda row: len(_trimmed(row)) == 1, rows[:_TITLE_ROWS])
    for skip in range(min(len(list(titles)) + 1, len(rows))):
        for layout in _candidates(rows, skip):
            body = rows[layout.skip :]
            if body and _fits(layout, body) and (certain or _is_plain(layout, body)):
                return layout._replace(margin=margin)
    return None


def parse_rows(chunks: Iterable[Rows], layout: Layout, reading: Reading) -> Iterator[list[Event]]:
    """`chunks` begin at the first row of values, and have no blank rows."""
    if not layout.names and not layout.named_rows:
        reading.note("matrix", None, "read as an adjacency matrix, with its nodes numbered from 0")
    matrix, line = _Matrix(layout), None
    try:
        for chunk in chunks:
            for line, row in zip(*chunk, strict=True):  # noqa: B007
                matrix.add(row[layout.margin :])
        line = None
        names = matrix.checked_names()
    except BadValue as error:
        # A row cannot be left out, as the next would then be at the wrong node.
        raise reading.error(line, error) from None
    reading.tally.used += layout.size
    yield [{"op": "node_up", "u": name} for name in names]
    links = ({"op": "up", "u": names[u], "v": names[v]} for u, v in matrix.pairs if u != v)
    yield from batched(links, BATCH)


class _Matrix:
    def __init__(self, layout: Layout) -> None:
        self.pairs: dict[tuple[int, int], None] = {}
        self._layout = layout
        self._names = [*layout.names] or [str(number) for number in range(layout.size)]
        self._awaited = {_folded(name): place for place, name in enumerate(layout.names)}
        self._rows = 0

    def add(self, row: Row) -> None:
        layout, place = self._layout, self._rows
        if place == layout.size:
            raise BadValue(f"the matrix has more rows than its {layout.size} columns")
        if layout.named_rows and not layout.names:
            self._names[place] = row[0]
        elif layout.named_rows and (place := self._awaited.pop(_folded(row[0]), -1)) < 0:
            raise BadValue(f"the row {show(row[0])} comes twice, or no column has its name")
        for other in _linked(row[layout.named_rows :], layout.size):
            self.pairs[min(place, other), max(place, other)] = None
        self._rows += 1

    def checked_names(self) -> list[str]:
        if self._rows < self._layout.size:
            raise BadValue(f"the matrix has {self._layout.size} columns but {self._rows} rows")
        names = [field("a node's name", cells.name, name) for name in self._names]
        if len(set(names)) < len(names):
            raise BadValue("two nodes of the matrix have one name")
        return names


def _candidates(rows: Sequence[Row], skip: int) -> Iterator[Layout]:
    top, below = _trimmed(rows[skip]), rows[skip + 1 :]
    if not top:
        return
    first = {_folded(cell) for row in below[:_SMALLEST] for cell in row[:1]}
    names = {_folded(cell) for cell in top[1:]} - {""}
    if (
        not cells.is_number(top[0])
        and len(names) == len(top) - 1
        and len(first - names) < len(first & names)
    ):
        yield Layout(len(top) - 1, skip + 1, top[1:], named_rows=True)
    if all(top) and len(set(top)) == len(top) and not _are_headings(top):
        # Between spaces, and from R, the corner has no cell.
        if first <= {*names, _folded(top[0])} and all(len(row) > len(top) for row in below[:1]):
            yield Layout(len(top), skip + 1, top, named_rows=True)
        if len(below) != len(top) - 1:
            yield Layout(len(top), skip + 1, top)
    yield Layout(len(top), skip)
    yield Layout(len(top) - 1, skip, named_rows=True)


def _are_headings(row: Row) -> bool:
    found = {name: roles.meaning(name) for name in row[:_WIDE]}
    telling = [name for name, each in found.items() if each and each.rank < roles.NUMBERED]
    return len(telling) > 1 or any(len(name) > 1 for name in telling)


def _fits(layout: Layout, body: Sequence[Row]) -> bool:
    for row in body[: _SMALLEST if layout.names and layout.named_rows else 1]:
        with suppress(BadValue):
            _linked(row[layout.named_rows :], layout.size)
            return layout.size > 0
    return False


def _is_plain(layout: Layout, body: Sequence[Row]) -> bool:
    size = layout.size
    if size < _SMALLEST:
        return False
    if layout.names and layout.named_rows:
        return len(body) > 1 or size >= _WIDE
    values = [row[layout.named_rows :] for row in body[:size]]
    try:
        linked = [set(_linked(row, size)) for row in values]
    except BadValue:
        return False
    if len(body) != size:
        # It goes on, or is cut off. Most cells of a large network's matrix are empty.
        return size >= _WIDE and 2 * sum(map(len, linked)) < size * len(linked)
    marks = all(cell.strip().lower() in _MARKS for row in values for cell in row)
    no_loops = not any(u in others for u, others in enumerate(linked))
    mirrored = all(u in linked[v] for u, others in enumerate(linked) for v in others)
    return (
        (no_loops and mirrored)
        or (marks and (no_loops or mirrored))
        or (size > 4 and (marks or no_loops))
    )


def _linked(row: Row, size: int) -> list[int]:
    if "".join(row[size:]).strip():
        raise BadValue(f"a row of the matrix has more than {size} values")
    linked = []
    for place, cell in enumerate(row):
        if (mark := _MARKS.get(cell.strip().lower())) is None:
            if not cells.is_number(cell):
                raise BadValue(f"expected a number, or x for a link, got {show(cell)}")
            mark = cells.number(cell, decimal_comma=True) != 0
        if mark:
            linked.append(place)
    return linked


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).strip().casefold()


def _trimmed(row: Row) -> list[str]:
    trimmed = [cell.strip() for cell in row]
    while trimmed and not trimmed[-1]:
        trimmed.pop()
    return trimmed
