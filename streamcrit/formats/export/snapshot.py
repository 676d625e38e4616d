"""A snapshot, as the engine hands it to `files.write_snapshot`."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from streamcrit.protocol.attributes import OF_LINKS, OF_NODES

FORMAT = 1
_NODES = (
    *("node", "state", "label", "x", "y", "component", "size", "since", "integral", "mean", "lcc"),
    *("lcc_stderr", "critical", "root", "weight", "risks", "served", "served_time"),
)
_LINKS = ("source", "target", "key", "state", "working", "p", "ttl", "expires", "risks")
# Columns are only ever added at the end, so the header of an earlier release is known as well.
NODE_COLUMNS = (*_NODES, *(name for name in OF_NODES if name not in (*_NODES, "pos")))
LINK_COLUMNS = (*_LINKS, *(name for name in OF_LINKS if name not in _LINKS))
HEADERS = {NODE_COLUMNS[:end] for end in (13, *range(len(_NODES), len(NODE_COLUMNS) + 1))}
HEADERS |= {LINK_COLUMNS[:end] for end in range(8, len(LINK_COLUMNS) + 1)}


@dataclass(frozen=True)
class Snapshot:
    """The whole graph at one moment. `nodes` and `links` may be called again, and stream.

    `graph` holds `format`, the fields of `status` with `seq` and `at`, `critical` (that op's reply
    fields) and `lcc` (the `p`, `samples` and `seed` of the nodes' scores).

    A node has `id`, `up`, `component` (numbered from 0, largest first; None while down), `size`,
    `since` (when it appeared), `integral`, `mean`, `lcc`, `lcc_stderr`, and the attributes that it
    was given. Where roots are known it has `served` and `served_time` too. A link has `source`,
    `target`, `key`, `up`, `working` (it and both its ends are up), its attributes, and perhaps
    `expires`. Both come in name order.
    """

    graph: dict[str, Any]
    nodes: Callable[[], Iterator[dict[str, Any]]]
    links: Callable[[], Iterator[dict[str, Any]]]


class Totals(NamedTuple):
    """What `diff` reads of a snapshot."""

    seq: int
    at: float
    reach_integral: float
    # When each node appeared, its integral, and the size of its component.
    nodes: Mapping[str, tuple[float, float, int]]
