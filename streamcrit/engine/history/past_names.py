"""Today's names in questions about the past, and in the incidents of the past."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from streamcrit.engine.naming import names_in, with_aliases
from streamcrit.live.arrays import NONE
from streamcrit.live.former_names import Rename, earlier_names, moved_key
from streamcrit.live.graph import LiveGraph
from streamcrit.protocol.ops import Request

Row = dict[str, Any]


class PastNames(NamedTuple):
    """A copy, which any thread may read. `others` has the other names of a request's nodes."""

    renames: Sequence[Rename]
    others: Mapping[str, Sequence[str]]

    @classmethod
    def of(cls, request: Request, graph: LiveGraph, node: Callable[[str], str]) -> "PastNames":
        renames, nodes = tuple(graph.former.renames), {n: node(n) for n in names_in(request)}
        earlier = earlier_names(renames, nodes.values())
        return cls(renames, {n: earlier[own] for n, own in nodes.items() if earlier[own] != [n]})

    def then(self, request: Request, graph: LiveGraph) -> Request:
        """The request for a graph of the past. A name that a node had then means that node."""

        def node(name: str) -> str:
            if name not in self.others:
                return name
            names = [name, *self.others[name]]
            found = zip(names, graph.find_nodes(names), strict=True)
            return next((each for each, record in found if record != NONE), name)

        return with_aliases(request, node) if self.others else request

    def incidents_as_of(self, time: float, newest_first: Iterable[Row]) -> Iterator[Row]:
        renames = [each for each in self.renames if each.t <= time]
        later: dict[str, str] = {}
        for row in newest_first:
            while renames and renames[-1].t >= row["start"]:
                _, _, old, new, _ = renames.pop()
                later[old] = later.get(new, new)
            yield _renamed(row, later) if later else row


def _renamed(incident: Row, later: Mapping[str, str]) -> Row:
    before = incident["cause"]
    cause = {f: name if f == "key" else later.get(name, name) for f, name in before.items()}
    if "key" in cause:
        u, v = cause["u"], cause["v"]
        key = moved_key(cause["key"], (before["u"], before["v"]), (u, v))
        cause |= {"u": min(u, v), "v": max(u, v), "key": key}
    nodes = sorted({later.get(name, name) for name in incident["nodes"]})
    return incident | {"cause": cause, "nodes": nodes}
