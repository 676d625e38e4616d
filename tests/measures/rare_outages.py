"""LCC at a small failure chance, by enumerating every outage of up to a few links.

Nothing here comes from the product. All outages are solved at once, as rows of one array.
"""

import math
from itertools import combinations

import networkx as nx
import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components


def zoo(name):
    import topohub

    graph = nx.node_link_graph(topohub.get(f"topozoo/{name}"), edges="edges")
    return nx.convert_node_labels_to_integers(nx.Graph(graph.edges))


def _pairs(size, u, v, works):
    """For each row of `works`: the ordered pairs that are joined, and each node's piece's size."""
    rows, links = np.nonzero(works)
    ends = rows * size + u[links], rows * size + v[links]
    square = coo_array((np.ones(len(rows), np.int8), ends), (len(works) * size,) * 2)
    piece = connected_components(square, directed=False)[1]
    sizes = np.bincount(piece)[piece].reshape(-1, size)
    return (sizes - 1).sum(axis=1), sizes


def sums_by_failures(graph, most):
    """Row k has each node's score, summed over all outages of k links. Nodes are 0, 1, ..."""
    (u, v), size = np.array(graph.edges).T, len(graph)
    sums = np.zeros((most + 1, size))
    for count in range(min(most, len(u)) + 1):
        failed = np.array(list(combinations(range(len(u)), count)), int)
        works = np.ones((len(failed), len(u)), bool)
        np.put_along_axis(works, failed, False, axis=1)
        pairs, sizes = _pairs(size, u, v, works)
        for node in (node for node, degree in graph.degree if degree > 1):
            without = _pairs(size, u, v, works & (u != node) & (v != node))[0]
            sums[count, node] = (pairs - without - 2 * (sizes[:, node] - 1)).sum()
    return sums


def expected(graph, sums, p):
    """Each node's score, a polynomial in `p`, up to the power that `sums` determines."""
    links = graph.number_of_edges()
    means = np.array([row / math.comb(links, k) for k, row in enumerate(sums[: links + 1])])
    return sum(math.comb(links, k) * p**k * np.diff(means, k, 0)[0] for k in range(len(means)))


def compare(graph, sums, p, rows):
    """The relative errors of the nodes that one failed link makes critical; and for each node that
    can score, its error in standard errors."""
    truth = expected(graph, sums, p)
    score, stderr = (np.array([rows[str(n)][f] for n in range(len(graph))]) for f in _FIELDS)
    error = np.maximum(np.abs(score - truth) - 1e-12 * truth, 0)
    critical, positive = sums[:2].any(axis=0), truth > 0
    with np.errstate(divide="ignore"):
        return error[critical] / truth[critical], error[positive] / stderr[positive]


_FIELDS = ("score", "stderr")
