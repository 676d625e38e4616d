"""Adjacency lists: perhaps the number of nodes, and then `NODE: NEIGHBOUR NEIGHBOUR ...` lines."""

import re
from collections.abc import Iterable, Iterator

from streamcrit.formats.context import Reading
from streamcrit.formats.graphs.elements import field, in_batches
from streamcrit.formats.graphs.numbered import node_count
from streamcrit.formats.tables.rows import COMMENT
from streamcrit.formats.text import cells
from streamcrit.formats.text.decoding import numbered_lines
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import BadValue, show

NEIGHBOURS = re.compile(r"\s*([0-9]+)\s*:((?:[\s,]*[0-9]+\b)*)[\s,]*")


@in_batches
def parse(texts: Iterable[str], reading: Reading) -> Iterator[Event]:
    stated, listed = None, 0
    for line, text in numbered_lines(texts, reading):
        if not text.strip() or COMMENT.match(text):
            reading.tally.skipped += 1
        elif stated is None and not listed and re.fullmatch(r"\s*[0-9]{1,18}\s*", text):
            stated = node_count(text.strip(), line, reading)
            reading.tally.skipped += 1
        else:
            listed += 1
            yield from reading.entry(line, _neighbourhood, text)
    if stated is not None and listed < stated:
        reading.reject(None, f"it states {stated} nodes but lists {listed}, so it may be cut off")


def _neighbourhood(text: str) -> list[Event]:
    node, colon, rest = text.partition(":")
    if not colon or ":" in rest:
        raise BadValue(f"expected NODE: NEIGHBOURS, got {show(text)}")
    u, others = field("the node", cells.name, node), rest.replace(",", " ").split()
    if not others:
        return [{"op": "node_up", "u": u}]
    return [{"op": "up", "u": u, "v": v} for v in field("a neighbour", cells.texts, others) if v]
