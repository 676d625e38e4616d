"""A table of links that could be built, with the columns u and v, and perhaps cost and risks."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from streamcrit.formats import unread
from streamcrit.formats.context import Reading, ReadOptions
from streamcrit.formats.graphs.elements import field
from streamcrit.formats.tables import delimited, roles, xlsx
from streamcrit.formats.tables.header import find_header
from streamcrit.formats.tables.rows import Row, Rows
from streamcrit.formats.text import cells
from streamcrit.formats.text.decoding import decode
from streamcrit.formats.text.source import open_source
from streamcrit.protocol import values
from streamcrit.protocol.values import BadValue, show

_COSTS = {"cost", "costs", "price"}
_HEADER = "it needs a header with u and v, and perhaps cost and risks"


def read_candidates(path: str, warn: Callable[[str], None]) -> list[dict[str, Any]]:
    """Raises `FormatError` or `OSError`."""
    with open_source(path) as source:
        reading = Reading(source.name, ReadOptions(warn=warn))
        if cause := unread.binary(source.start()):
            raise reading.error(None, cause)
        if source.zipped:
            sheets = xlsx.sheets(source.file, reading)
            tables, separator = [list(_filled(chunks)) for chunks in sheets], ""
        else:
            chunks, separator, _ = delimited.split_table(decode(source.chunks(), reading), reading)
            tables = [list(_filled(chunks))]
    rows = tables[-1] if tables else []
    top = find_header([row for _, row in rows], reading.options)
    if top is None:
        raise reading.error(None, _HEADER)
    (line, header), links = rows[top], []
    places = _places(header, line, reading)
    for line, row in rows[top + 1 :]:
        try:
            if any(row[len(header) :]):
                raise BadValue(f"{len(row)} cells where {len(header)} are expected")
            if row != header:
                given = {role: row[at] if at < len(row) else "" for role, at in places.items()}
                links.append(_link(given, decimal_comma=separator == ";"))
        except BadValue as error:
            raise reading.error(line, error) from None
    if not links:
        raise reading.error(None, "it has no links below its header")
    return links


def _filled(chunks: Iterable[Rows]) -> Iterator[tuple[int, Row]]:
    for chunk in chunks:
        for line, row in zip(*chunk, strict=True):
            if any(stripped := [cell.strip().lstrip("\ufeff") for cell in row]):
                yield line, stripped


def _places(header: Row, line: int, reading: Reading) -> dict[str, int]:
    try:
        found = roles.assign(header, {})
    except ValueError as error:
        raise reading.error(line, error) from None
    places = {role: at for role, at in found.items() if role in ("u", "v", "risks")}
    costs = [at for at, heading in enumerate(header) if _COSTS.intersection(roles.words(heading))]
    if not {"u", "v"} <= places.keys():
        raise reading.error(line, _HEADER)
    if len(costs) > 1:
        both = " and ".join(show(header[at]) for at in costs[:2])
        raise reading.error(line, f"{both} could both be the cost; rename one")
    if costs:
        places["cost"] = costs[0]
    if unused := [
        show(name) for at, name in enumerate(header) if name and at not in places.values()
    ]:
        lacking = [role for role in ("cost", "risks") if role not in places]
        hint = f"; no column is headed {' or '.join(lacking)}" if lacking else ""
        reading.note("unused", line, f"columns not used: {', '.join(unused[:12])}{hint}")
    return places


def _link(given: dict[str, str], *, decimal_comma: bool) -> dict[str, Any]:
    link = {
        "u": field("the first node", cells.name, given["u"]),
        "v": field("the second node", cells.name, given["v"]),
        "cost": field(
            "cost",
            lambda cell: cells.amount(cell, decimal_comma=decimal_comma),
            given.get("cost", "1"),
        ),
        "risks": field("risks", cells.risks, given.get("risks", "")),
    }
    values.new_link(link)
    return link
