"""Every node and link that the live graph has held in one epoch, by the numbers of their records.

It says nothing of what works, so it changes only when a new node or link is reported.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from streamcrit.compute.component import Adjacency, adjacency_of
from streamcrit.compute.component_cache import link_hashes
from streamcrit.kernels.jit import Floats, Hashes, Ints, Longs
from streamcrit.kernels.texts import Texts
from streamcrit.live.arrays import texts_at
from streamcrit.live.graph import LiveGraph


@dataclass(frozen=True, eq=False)
class Topology:
    epoch: int
    # Arrays by node have this length, which allows for new nodes.
    size: int
    names: Texts
    u: Ints
    v: Ints
    keys: Texts
    # Each link's own failure probability, or NaN.
    own_p: Floats

    @classmethod
    def empty(cls, graph: LiveGraph) -> "Topology":
        nodes, ends, texts = int(graph.state.node_end), np.zeros(0, np.int32), Texts.pack([])
        size = nodes + nodes // 32 + 1
        return cls(int(graph.state.epoch), size, texts, ends, ends, texts, np.zeros(0))

    def fits(self, graph: LiveGraph) -> bool:
        return bool(graph.state.epoch == self.epoch and graph.state.node_end <= self.size)

    def extended(self, graph: LiveGraph) -> "Topology":
        """With the records that are new in a graph that `fits`."""
        tables, state = graph.tables, graph.state
        nodes = tables.nodes[len(self.names) : state.node_end]
        new = slice(len(self.u), state.link_end)
        if not (len(nodes) or new.stop > new.start):
            return self
        own, far = tables.own_p[new], tables.halves["far"]
        return Topology(
            self.epoch,
            self.size,
            Texts.concatenate([self.names, texts_at(tables.text, nodes["name"])]),
            np.append(self.u, far[0::2][new]),
            np.append(self.v, far[1::2][new]),
            Texts.concatenate([self.keys, texts_at(tables.text, tables.links["key"][new])]),
            np.append(self.own_p, np.where(own["given"], own["p"], np.nan)),
        )

    @cached_property
    def adjacency(self) -> Adjacency:
        return adjacency_of(self.size, self.u, self.v, True)

    @cached_property
    def link_hash(self) -> Hashes:
        rank = np.empty(len(self.names), np.int64)
        rank[self.names.argsort()] = np.arange(len(rank))
        lesser = np.where(rank[self.u] < rank[self.v], self.u, self.v)
        return link_hashes(self.names, lesser, self.u + self.v - lesser, self.keys)

    @cached_property
    def least_p(self) -> float:
        return float(np.fmin.reduce(self.own_p, initial=1.0))

    @property
    def nbytes(self) -> int:
        """Its `adjacency` and `link_hash` included."""
        return self.names.nbytes + self.keys.nbytes + 4 * self.size + 40 * len(self.u)

    def links_at(self, node: int) -> Ints:
        starts, _, links = self.adjacency
        return links[starts[node] : starts[node + 1]]

    def by_name(self, nodes: Longs) -> Longs:
        """The order that sorts these nodes by name."""
        return self.names.take(nodes).argsort()
