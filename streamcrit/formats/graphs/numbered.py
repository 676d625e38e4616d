"""Nodes that a header only counts, as in DIMACS and Matrix Market. All exist, linked or not."""

from collections.abc import Iterator

from streamcrit.formats.context import Reading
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

    def without_links(self) -> Iterator[Event]:
        for number, linked in enumerate(self._linked):
            if number and not linked:
                yield {"op": "node_up", "u": str(number)}
