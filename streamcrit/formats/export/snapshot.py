"""A snapshot, as the engine hands it to `files.write_snapshot`."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

FORMAT = 1
NODE_COLUMNS = (
    *("node", "state", "label", "x", "y", "component", "size"),
    *("since", "integral", "mean", "lcc", "lcc_stderr", "critical"),
    *("root", "weight", "risks", "served", "served_time"),
)
LINK_COLUMNS = ("source", "target", "key", "state", "working", "p", "ttl", "expires", "risks")
# Columns are only ever added at the end, so the header of an earlier release is known as well.
HEADERS = (NODE_COLUMNS, LINK_COLUMNS, NODE_COLUMNS[:13], LINK_COLUMNS[:8])


@dataclass(frozen=True)
class Snapshot:
    """The whole graph at one moment. `nodes` and `links` may be called again, and stream.

    `graph` holds `format`, the fields of `status` with `seq` and `at`, `critical` (that op's reply
    fields) and `lcc` (the `p`, `samples` and `seed` of the nodes' scores).

    A node has `id`, `up`, `component` (numbered from 0, largest first; None while down), `size`,
    `since` (when it appeared), `integral`, `mean`, `lcc`, `lcc_stderr`, and perhaps `label`, `pos`,
    `root`, `weight` and `risks`. Where roots are known it has `served` and `served_time` too. A
    link has `source`, `target`, `key`, `up`, `working` (it and both its ends are up), and perhaps
    `p`, `expires` and `risks`. Both come in name order.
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
