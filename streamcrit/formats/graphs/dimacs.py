"""DIMACS and PACE: after `p KIND NODES LINKS`, each link is `U V`, `e U V` or `a U V WEIGHT`.

Every node up to NODES exists, linked or not. A file with fewer links than it states is cut off.
"""

import re
from collections.abc import Iterable, Iterator

from streamcrit.formats.context import Reading
from streamcrit.formats.graphs.elements import in_batches
from streamcrit.formats.graphs.numbered import NumberedNodes, node_count
from streamcrit.formats.tables.rows import COMMENT
from streamcrit.formats.text.decoding import numbered_lines
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import show

PROBLEM = re.compile(r"\s*p\s+[a-z]\w*\s+([0-9]{1,18})\s+([0-9]{1,18})(?:\s+[0-9]+)*\s*")


@in_batches
def parse(texts: Iterable[str], reading: Reading) -> Iterator[Event]:
    nodes: NumberedNodes | None = None
    stated = listed = 0
    for line, text in numbered_lines(texts, reading):
        if not (words := text.split()) or (not words[0].isdigit() and _is_remark(words[0])):
            reading.tally.skipped += 1
        elif nodes is None:
            if not (problem := PROBLEM.fullmatch(" ".join(words))):
                raise reading.error(line, "expected a line such as: p edge NODES LINKS")
            nodes = NumberedNodes(node_count(problem[1], line, reading))
            stated = int(problem[2])
            reading.tally.skipped += 1
        else:
            listed += 1
            try:
                at = words[0] in ("e", "a")
                yield nodes.link(int(words[at]), int(words[at + 1]))
                reading.tally.used += 1
            except (ValueError, IndexError):
                cause = f"expected two node numbers from 1 to {nodes.count}"
                reading.reject(line, f"{cause}, got {show(' '.join(words))}")
    # Some writers count each link in both directions.
    if listed < stated and 2 * listed != stated:
        reading.reject(None, f"it states {stated} links but has {listed}, so it may be cut off")
    if nodes:
        yield from nodes.without_links()


def _is_remark(word: str) -> bool:
    """Comments, and the lines that give a node a weight or a role."""
    return word.startswith("c") or word == "n" or bool(COMMENT.match(word))
