"""A frozen connected component, in a form that does not depend on how its events arrived.

Nodes are numbered in name order, so a tie broken by number is broken by name. Links have `u < v`
and are sorted by their ends and then their key. Nothing here is written to after it is made.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from streamcrit.compute.attributes import Attributes
from streamcrit.kernels.jit import Floats, Hashes, Ints, kernel
from streamcrit.kernels.texts import Texts


class Adjacency(NamedTuple):
    """Node `v` has `neighbours[starts[v]:starts[v + 1]]`, ascending, over `links` of that range."""

    starts: Ints
    neighbours: Ints
    links: Ints


@dataclass(frozen=True, slots=True, eq=False)
class Component:
    """Two or more nodes and the working links that join them."""

    version: int
    names: Texts
    u: Ints
    v: Ints
    keys: Texts
    # A hash of each link's names and key: the source of its random draws.
    link_hash: Hashes
    # Each link's own failure probability, or NaN.
    own_p: Floats
    # When each link was first reported, and how long it has been down since.
    first_seen: Floats
    downtime: Floats
    # None if no node or link has any. They can change while the version stays.
    given: Attributes | None = None

    @property
    def attributes(self) -> Attributes:
        return self.given or Attributes.plain(self.size)

    @property
    def served(self) -> bool:
        return self.given is not None and bool(self.given.root.any())

    @property
    def size(self) -> int:
        return len(self.names)

    @property
    def nbytes(self) -> int:
        arrays = (self.u, self.v, self.link_hash, self.own_p, self.first_seen, self.downtime)
        parts = (self.names, self.keys, *arrays, self.given)
        return sum(part.nbytes for part in parts if part is not None)

    def link_name(self, link: int) -> tuple[str, str, str]:
        return self.names[self.u[link]], self.names[self.v[link]], self.keys[link]

    def adjacency(self, *, parallel: bool = True) -> Adjacency:
        """Build the neighbour lists. Without `parallel`, a pair keeps only its first link."""
        return adjacency_of(self.size, self.u, self.v, parallel)


@kernel
def adjacency_of(size: int, u: Ints, v: Ints, parallel: bool) -> Adjacency:
    starts = np.zeros(size + 2, np.int32)
    for link in range(len(u)):
        if parallel or link == 0 or u[link] != u[link - 1] or v[link] != v[link - 1]:
            starts[u[link] + 2] += 1
            starts[v[link] + 2] += 1
    for node in range(size):
        starts[node + 2] += starts[node + 1]
    neighbours = np.empty(starts[-1], np.int32)
    links = np.empty(starts[-1], np.int32)
    for link in range(len(u)):
        if parallel or link == 0 or u[link] != u[link - 1] or v[link] != v[link - 1]:
            for near, far in ((u[link], v[link]), (v[link], u[link])):
                neighbours[starts[near + 1]] = far
                links[starts[near + 1]] = link
                starts[near + 1] += 1
    return Adjacency(starts[:-1], neighbours, links)
