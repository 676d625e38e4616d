"""DIMACS and PACE: after `p KIND NODES LINKS`, each link is `U V`, `e U V` or `a U V WEIGHT`.

Every node up to NODES exists, linked or not. A file with fewer links than it states is cut off.
"""

import itertools
import re
from collections.abc import Iterable, Iterator

from streamcrit.formats.context import Reading
from streamcrit.formats.graphs.elements import BATCH
from streamcrit.formats.tables.rows import COMMENT
from streamcrit.formats.text.decoding import line_blocks
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import show

PROBLEM = re.compile(r"\s*p\s+[a-z]\w*\s+([0-9]{1,18})\s+([0-9]{1,18})(?:\s+[0-9]+)*\s*")


def parse(texts: Iterable[str], reading: Reading) -> Iterator[list[Event]]:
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
                linked = bytearray(node_count(problem[1], line, reading) + 1)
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
    while some := list(itertools.islice(lone, BATCH)):
        yield [{"op": "node_up", "u": str(number)} for number in some]


def _is_remark(word: str) -> bool:
    """Comments, and the lines that give a node a weight or a role."""
    return word.startswith("c") or word == "n" or bool(COMMENT.match(word))


def node_count(text: str, line: int, reading: Reading) -> int:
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
