"""Integrals over a period, from readings of the running integrals at its two ends.

Removing a node forgets its integral. So a node that was removed and came back counts from its
return, like one that appeared, and a node that is gone at the end is only named.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.ops import Reply
from streamcrit.protocol.values import show

# Means that agree in this many digits are tied: a difference of integrals is no more exact.
_DIGITS = 9


class NodeTotal(NamedTuple):
    """One node: when it appeared, its integral since then, and the size of its component."""

    since: float
    integral: float
    size: int


class Totals(NamedTuple):
    seq: int
    at: float
    reach_integral: float
    nodes: Mapping[str, NodeTotal]


def between(
    start: Totals, end: Totals, top: int | None, nodes: Sequence[str] | None, order: str
) -> Reply:
    """The reply of `integrals` for the time from `start` to `end`, and who came and went."""
    for name in nodes or ():
        if name not in end.nodes:
            message = f"there is no node {show(name)} at the end of the period"
            raise RequestError("not_found", message, "nodes")
    rows = [_row(name, start, end) for name in set(nodes or end.nodes)]
    sign = -1 if order == "desc" else 1
    rows.sort(key=lambda row: (sign * float(f"{row['mean']:.{_DIGITS}g}"), row["node"]))
    common = start.nodes.keys() & end.nodes.keys()
    return {
        "ok": True,
        "seq": end.seq,
        "at": end.at,
        "from": start.at,
        "to": end.at,
        "reach_integral": max(end.reach_integral - start.reach_integral, 0.0),
        "nodes": rows if nodes else rows[:top],
        "appeared": sorted(end.nodes.keys() - common),
        "returned": sorted(name for name in common if not _stayed(name, start, end)),
        "vanished": sorted(start.nodes.keys() - common),
    }


def _stayed(name: str, start: Totals, end: Totals) -> bool:
    return name in start.nodes and start.nodes[name].since == end.nodes[name].since


def _row(name: str, start: Totals, end: Totals) -> Reply:
    since, integral, size = end.nodes[name]
    if _stayed(name, start, end):
        since, integral = start.at, max(integral - start.nodes[name].integral, 0.0)
    mean = integral / (end.at - since) if end.at > since else float(size)
    return {"node": name, "size": size, "integral": integral, "mean": mean}
