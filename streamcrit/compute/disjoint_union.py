"""Several components as one graph. Its nodes and links are numbered one component after another."""

from collections.abc import Sequence

import numpy as np

from streamcrit.compute.component import Component
from streamcrit.compute.frozen_graph import Location
from streamcrit.kernels.jit import Bools, Floats, Ints, Longs


class DisjointUnion:
    def __init__(self, components: Sequence[Component]) -> None:
        self.components = components
        # Where each component's nodes and links start, and where the last one's end.
        self.node_starts: Longs = np.cumsum([0, *(each.size for each in components)])
        self.link_starts: Longs = np.cumsum([0, *(len(each.u) for each in components)])
        self.size = int(self.node_starts[-1])

    def ends(self) -> tuple[Ints, Ints]:
        """The `u` and `v` of the links. They are only to be read."""
        if len(self.components) == 1:
            return self.components[0].u, self.components[0].v
        shift = np.repeat(self.node_starts[:-1].astype(np.int32), np.diff(self.link_starts))
        u = np.concatenate([shift[:0], *(each.u for each in self.components)])
        v = np.concatenate([shift[:0], *(each.v for each in self.components)])
        return u + shift, v + shift

    def roots_and_weights(self) -> tuple[Bools, Floats]:
        given = [each.attributes for each in self.components]
        root = np.concatenate([np.empty(0, np.bool_), *(each.root for each in given)])
        return root, np.concatenate([np.empty(0), *(each.weight for each in given)])

    def numbers(self, locations: Sequence[Location]) -> Longs:
        places, nodes = np.array(locations, np.int64).reshape(-1, 2).T
        numbers: Longs = self.node_starts[places] + nodes
        return numbers

    def locate(self, number: int) -> Location:
        place = int(np.searchsorted(self.node_starts, number, "right")) - 1
        return Location(place, number - self.node_starts.item(place))
