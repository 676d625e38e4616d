"""Matrix Market: a square matrix, in which each entry but 0 links its row and its column.

The nodes are numbered from 1. A file with more or fewer entries than it states is refused.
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

BANNER = re.compile(r"\s*+%%?MatrixMarket\b", re.IGNORECASE)
_SIZE = re.compile(r"\s*([0-9]{1,18})\s+([0-9]{1,18})(?:\s+([0-9]{1,18}))?\s*")


@in_batches
def parse(texts: Iterable[str], reading: Reading) -> Iterator[Event]:
    lines = numbered_lines(texts, reading)
    nodes, stated, places = _header(lines, reading)
    listed = 0
    for line, text in lines:
        if not (words := text.split()) or COMMENT.match(text):
            reading.tally.skipped += 1
            continue
        if (listed := listed + 1) > stated:
            raise reading.error(line, f"it has more entries than the {stated} that it states")
        try:
            u, v = next(places) if places else (int(words.pop(0)), int(words.pop(0)))
            if not words or any([float(word) for word in words]):  # noqa: C419
                yield nodes.link(u, v)
            reading.tally.used += 1
        except (ValueError, IndexError):
            entry = "a number" if places else f"two numbers from 1 to {nodes.count}, and a value"
            reading.reject(line, f"expected {entry}, got {show(text)}")
    if listed < stated:
        raise reading.error(None, f"it states {stated} entries but has {listed}, so it is cut off")
    yield from nodes.without_links()


def _header(
    lines: Iterator[tuple[int, str]], reading: Reading
) -> tuple[NumberedNodes, int, Iterator[tuple[int, int]] | None]:
    """The nodes, the number of entries, and their places if the entries are bare values."""
    banner: list[str] = []
    for line, text in lines:
        reading.tally.skipped += 1
        if BANNER.match(text):
            banner = text.lower().split()
        if not text.strip() or COMMENT.match(text):
            continue
        if not (size := _SIZE.fullmatch(text)) or bool(size[3]) == ("array" in banner):
            raise reading.error(line, f"expected the size of the matrix, got {show(text)}")
        if int(size[1]) != int(size[2]):
            cause = f"it has {size[1]} rows and {size[2]} columns, so it is no adjacency matrix"
            raise reading.error(line, cause)
        nodes = NumberedNodes(count := node_count(size[1], line, reading))
        if size[3]:
            return nodes, int(size[3]), None
        if "general" in banner:
            every = range(1, count + 1)
            return nodes, count * count, ((u, v) for v in every for u in every)
        # Only the lower triangle is listed. A skew-symmetric matrix leaves out its diagonal too.
        gap = int("skew-symmetric" in banner)
        lower = ((u, v) for v in range(1, count + 1) for u in range(v + gap, count + 1))
        return nodes, (count - gap) * (count - gap + 1) // 2, lower
    raise reading.error(None, "it ends before the size of the matrix")
