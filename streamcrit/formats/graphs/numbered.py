"""Nodes that a header only counts, as in DIMACS and Matrix Market. All exist, linked or not."""

import itertools
from collections.abc import Iterator

from streamcrit.formats.context import Reading
from streamcrit.formats.graphs.elements import BATCH
from streamcrit.protocol.events import Event


def node_count(text: str, line: int, reading: Reading) -> int:
    count, most = int(text), reading.options.max_nodes
    if count > most:
        raise reading.error(line, f"it states {count} nodes, over the limit of {most}")
    return count


class NumberedNodes:
    """The nodes from 1 to `count`."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._linked = bytearray(count + 1)

    def link(self, u: int, v: int) -> Event:
        """Raises ValueError for a number that is no node's."""
        if not (0 < u <= self.count and 0 < v <= self.count):
            raise ValueError
        self._linked[u] = self._linked[v] = 1
        return {"op": "up", "u": str(u), "v": str(v)}

    def without_links(self) -> Iterator[list[Event]]:
        lone = (number for number, mark in enumerate(self._linked) if number and not mark)
        while some := list(itertools.islice(lone, BATCH)):
            yield [{"op": "node_up", "u": str(number)} for number in some]
