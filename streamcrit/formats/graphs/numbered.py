"""Graphs of numbered nodes that state their size: DIMACS, PACE, and adjacency lists.

Every node within that size exists, linked or not. A file with less than it states is cut off.
"""

import re
from collections.abc import Iterable, Iterator

from streamcrit.formats.context import Reading
from streamcrit.formats.graphs.elements import field
from streamcrit.formats.tables.rows import COMMENT
from streamcrit.formats.text import cells
from streamcrit.formats.text.decoding import line_blocks, numbered_lines
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import BadValue, show

PROBLEM = re.compile(r"\s*p\s+[a-z]\w*\s+([0-9]{1,18})\s+([0-9]{1,18})(?:\s+[0-9]+)*\s*")
NEIGHBOURS = re.compile(r"\s*([0-9]+)\s*:((?:[\s,]*[0-9]+\b)*)[\s,]*")

_BATCH = 5000


def read_dimacs(texts: Iterable[str], reading: Reading) -> Iterator[list[Event]]:
    """After `p KIND NODES LINKS`, each link is `U V`, `e U V` or `a U V WEIGHT`."""
    linked: bytearray | None = None
    stated = listed = 0
    for first, lines in line_blocks(texts, reading):
        events: list[Event] = []
        for line, words in enumerate(map(str.split, lines), first):
            if not words or (not words[0].isdigit() and _is_remark(words[0])):
                reading.tally.skipped += 1
            elif linked is None:
                if not (problem := PROBLEM.fullmatch(" ".join(words))):
                    raise reading.error(line, "expected a line such as: p edge NODES LINKS")
                linked = bytearray(_node_count(problem[1], line, reading) + 1)
                stated = int(problem[2])
                reading.tally.skipped += 1
            else:
                listed += 1
                try:
                    events.append(_link(words, linked))
                except (ValueError, IndexError):
                    cause = f"expected two node numbers from 1 to {len(linked) - 1}"
                    reading.reject(line, f"{cause}, got {show(' '.join(words))}")
        reading.tally.used += len(events)
        yield events
    # Some writers count each link in both directions.
    if listed < stated and 2 * listed != stated:
        reading.reject(None, f"it states {stated} links but has {listed}, so it may be cut off")
    lone = (number for number, mark in enumerate(linked or b"") if number and not mark)
    yield from _declared(lone)


def read_adjacency(texts: Iterable[str], reading: Reading) -> Iterator[list[Event]]:
    """Perhaps the number of nodes, and then a line `NODE: NEIGHBOUR NEIGHBOUR ...` for each."""
    stated, listed = None, 0
    events: list[Event] = []
    for line, text in numbered_lines(texts, reading):
        if not text.strip() or COMMENT.match(text):
            reading.tally.skipped += 1
        elif stated is None and not listed and re.fullmatch(r"\s*[0-9]{1,18}\s*", text):
            stated = _node_count(text, line, reading)
            reading.tally.skipped += 1
        else:
            listed += 1
            try:
                events += _neighbourhood(text)
                reading.tally.used += 1
            except BadValue as error:
                reading.reject(line, error)
        if len(events) >= _BATCH:
            yield events
            events = []
    if stated is not None and listed < stated:
        reading.reject(None, f"it states {stated} nodes but lists {listed}, so it may be cut off")
    yield events


def _is_remark(word: str) -> bool:
    """Comments, and the lines that give a node a weight or a role."""
    return word.startswith("c") or word == "n" or bool(COMMENT.match(word))


def _node_count(text: str, line: int, reading: Reading) -> int:
    count, most = int(text), reading.options.max_nodes
    if count > most:
        raise reading.error(line, f"it states {count} nodes, over the limit of {most}")
    return count


def _link(words: list[str], linked: bytearray) -> Event:
    if words[0] in ("e", "a"):
        del words[0]
    u, v = int(words[0]), int(words[1])
    if not (0 < u < len(linked) and 0 < v < len(linked)):
        raise ValueError
    linked[u] = linked[v] = 1
    return {"op": "up", "u": str(u), "v": str(v)}


def _declared(numbers: Iterator[int]) -> Iterator[list[Event]]:
    while some := [number for _, number in zip(range(_BATCH), numbers, strict=False)]:
        yield [{"op": "node_up", "u": str(number)} for number in some]


def _neighbourhood(text: str) -> list[Event]:
    node, colon, rest = text.partition(":")
    if not colon or ":" in rest:
        raise BadValue(f"expected NODE: NEIGHBOURS, got {show(text)}")
    u, others = field("the node", cells.name, node), rest.replace(",", " ").split()
    if not others:
        return [{"op": "node_up", "u": u}]
    return [{"op": "up", "u": u, "v": v} for v in field("a neighbour", cells.texts, others) if v]
