"""Estimates of the memory that an analysis takes if nothing of it is cached, its reply included.

Each takes a checked request, and the numbers of nodes and links. The figures are bytes, rounded up
from traced runs on sparse graphs.
"""

from streamcrit.compute.work import core_count
from streamcrit.measures.lcc import rare
from streamcrit.protocol.limits import Limits
from streamcrit.protocol.ops import Request

# For each node and each link: the graph's copy with its sorting, and one core's scratch arrays.
_COPY, _CORE = 128, 32
# For each row of a reply, and for each node in the vectors of an eigenvalue solver.
_ROW, _SOLVER = 448, 512
# `group` holds something of each node for each sample and each site, but no more than this.
_GROUP, _MOST_GROUP = 48, 256 << 20
# LCC at rare failures holds batches of sums for each node and link of one component, on each core.
_BATCH, _MOST_BATCHED = 512, 2 * rare.MOST_LINKS
# For each node and each link: the runs and the two searches that planning holds.
_PLANNING = 384
# For each node: a full journal of losses of service, and its copy.
_JOURNAL = 3000


def plain(request: Request, nodes: int, links: int) -> int:
    return (nodes + links) * (_COPY + _CORE * core_count()) + _rows(request, nodes) * _ROW


def topology(request: Request, nodes: int, links: int) -> int:
    listed: int = min(request["limit"], nodes)
    return (listed + links * listed // max(nodes, 1)) * (_COPY + _ROW)


def integrals(request: Request, nodes: int, links: int) -> int:
    if request["nodes"] is not None:
        return len(request["nodes"]) * (_COPY + _ROW)
    return nodes * _COPY + _rows(request, nodes) * _ROW


def incidents(request: Request, nodes: int, links: int) -> int:
    return plain(request, nodes, links) + nodes * _JOURNAL


def group(request: Request, nodes: int, links: int) -> int:
    each: int = _GROUP * (request["samples"] + request["k"] + len(request["given"]))
    return plain(request, nodes, links) + min(nodes * each, _MOST_GROUP)


def lcc(request: Request, nodes: int, links: int) -> int:
    batches = min(nodes + links, _MOST_BATCHED) * _BATCH * (core_count() + 3)
    return plain(request, nodes, links) + batches


def ranking(request: Request, nodes: int, links: int) -> int:
    base = lcc if request["centrality"] == "lcc" else plain
    return base(request, nodes, links) + (
        0 if request["centrality"] == "degree" else nodes * _SOLVER
    )


def planning(request: Request, nodes: int, links: int) -> int:
    new_links = len(request.get("candidates") or request.get("add") or ())
    return plain(request, nodes, links) + (nodes + links) * _PLANNING + new_links * _ROW


def contingencies(request: Request, nodes: int, links: int) -> int:
    failures = 2 * (nodes + links)
    most = failures if request["depth"] == 1 else min(failures**2, Limits().events)
    return planning(request, nodes, links) + 3 * _ROW * _rows(request, most)


def _rows(request: Request, most: int) -> int:
    top = request.get("top", request.get("k", 0))
    return most if top is None else int(min(top, most))
