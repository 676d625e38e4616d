"""A list of cables may have some for power and consoles, which are no links."""

from streamcrit.formats.context import Reading
from streamcrit.formats.tables import roles
from streamcrit.formats.tables.rows import Rows
from streamcrit.formats.tables.schema import Schema

# NetBox's names for the type of such a cable, and for the kinds of its ends.
NO_TRAFFIC_KINDS = frozenset(
    {"power"}
    | {f"dcim.power{each}" for each in ("port", "outlet", "feed")}
    | {f"dcim.console{each}" for each in ("port", "serverport")}
)


def without_power_cables(rows: Rows, schema: Schema, reading: Reading) -> Rows:
    """Only NetBox's own headings count: in a table of a power grid, such a cable is a link."""
    headings = [" ".join(roles.words(heading)) for heading in schema.header]
    if {"side a type", "termination a"}.isdisjoint(headings):
        return rows
    types = [at for at, each in enumerate(headings) if each.endswith("type")]
    lines, cells = [], []
    for line, row in zip(*rows, strict=True):
        kinds = {row[at].strip().casefold() for at in types if at < len(row)}
        if kinds & NO_TRAFFIC_KINDS:
            reading.tally.skipped += 1
            reading.note("power", line, "left out the cables for power and consoles")
            continue
        if "dcim.frontport" in kinds:
            text = "with --columns a patch panel is a node, which joins all of its cables"
            reading.note("panels", line, f"{text}; without it, paths are followed through panels")
        lines.append(line)
        cells.append(row)
    return Rows(lines, cells)
