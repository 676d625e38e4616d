"""The separators of a graph, or of each of its random outages, moved from moment to moment."""

from copy import copy
from dataclasses import dataclass

import numpy as np

from streamcrit.compute.sampling import DRAW_RANGE, Slice
from streamcrit.compute.work import Work, core_count
from streamcrit.incremental.searches import Outage, Scratch
from streamcrit.incremental.separators import CUT, GIANT, PLACE, Separators, list_scores, move
from streamcrit.incremental.topology import Topology
from streamcrit.kernels.jit import Bools, Longs
from streamcrit.kernels.memory import zeros
from streamcrit.live.working_links import padded
from streamcrit.protocol.errors import RequestError

# A task has as many outages as it could search afresh in some tens of milliseconds.
_TASK_NODES = 2_000_000
# A lane is one of the tasks that run at once. Each has a `Scratch` and a `bound` of its own.
_MOST_LANES = 4
_NO_DRAWS = np.zeros(0, np.uint64), np.zeros(0, np.int32)


@dataclass(frozen=True)
class Draws:
    p: float
    samples: int
    seed: int


def undrawn(topology: Topology, working: Bools) -> Outage:
    return Outage(topology.adjacency, working, *_NO_DRAWS, np.uint64(0))


class Tracker:
    """One thread at a time may use it. It can be moved to any moment of its topology's epoch."""

    def __init__(self, topology: Topology, scratch: Scratch, draws: Draws | None = None) -> None:
        size, rows = topology.size, draws.samples if draws else 1
        self.topology = topology
        self.giants = np.zeros((rows, 1), GIANT)
        self.cuts = zeros(rows * size, CUT).reshape(rows, size)
        self.places = zeros(0 if draws else size, PLACE)
        self._draws = draws
        self._link_hash, self._thresholds = _NO_DRAWS
        self._working = np.zeros(0, np.bool_)
        core = zeros(rows * size, np.bool_).reshape(rows, size)
        scratches = [scratch, *(Scratch.of(size) for _ in range(_lanes(rows) - 1))]
        self._lanes = [
            (Separators(self.giants, self.cuts, core, self.places, zeros(size, np.int64)), each)
            for each in scratches
        ]

    @staticmethod
    def bytes_for(topology: Topology, samples: int = 1) -> int:
        """Without the scratch that it is given."""
        size, lanes = topology.size, _lanes(samples)
        by_node = samples * (CUT.itemsize + 1) + PLACE.itemsize + 8 * lanes
        return size * by_node + 5 * len(topology.u) + (lanes - 1) * Scratch.bytes_for(size)

    def move(self, topology: Topology, working: Bools, work: Work) -> None:
        """If `work` stops it, the outages that are left are searched afresh by the next move."""
        if len(topology.names) + len(topology.u) > len(self.topology.names) + len(self.topology.u):
            self.topology = topology
        topology, rows = self.topology, len(self.giants)
        before, after = (padded(each, len(topology.u)) for each in (self._working, working))
        links = np.flatnonzero(before != after).astype(np.int32)
        known = self.giants["known"]
        if not known.any():
            before, links = after, links[:0]
        elif known.all() and not len(links):
            return
        if self._draws and len(self._thresholds) < len(topology.u):
            chances = np.where(np.isnan(topology.own_p), self._draws.p, topology.own_p)
            self._link_hash = topology.link_hash
            self._thresholds = (np.rint(chances * DRAW_RANGE) - 1).astype(np.int32)
        outage = Outage(topology.adjacency, before, self._link_hash, self._thresholds, np.uint64(0))
        ends = np.column_stack((topology.u[links], topology.v[links]))
        seed = np.uint64(self._draws.seed % 2**64 if self._draws else 0)
        lanes = len(self._lanes)
        outages = [outage._replace(working=before.copy()) for _ in range(lanes)]
        step = min(max(_TASK_NODES // topology.size, 1), -(-rows // lanes))

        def run(start: int, lane: int) -> None:
            (state, scratch), first = self._lanes[lane], start + lane * step
            part = Slice(seed, first, min(step, rows - first))
            move(state, outages[lane], scratch, links, ends, part)

        # It is stopped only between rounds, when no task is under way.
        steady, self._working = copy(work), after
        steady.check = lambda: None
        for start in range(0, rows, step * lanes):
            try:
                work.check()
            except RequestError:
                known[start:] = False
                raise
            if rows == 1:
                run(0, 0)
            else:
                list(steady.map(run, start, range(lanes)))
                work.progress(min(start + step * lanes, rows), rows)

    def scores(self, kind: int) -> tuple[Longs, Longs]:
        """The nodes that have a score of this kind, and those scores. Not for random outages."""
        nodes, scores = np.empty((2, self.topology.size + 1), np.int64)
        count = list_scores(self.cuts[0], self.places, self.giant, kind, nodes, scores)
        return nodes[:count], scores[:count]

    @property
    def giant(self) -> int:
        return int(self.giants["nodes"][0, 0])

    def bounds(self) -> Longs:
        """By node: no less than the pairs that it alone joins, summed over the outages."""
        total: Longs = np.add.reduce([state.bound for state, _ in self._lanes])
        return total


def _lanes(samples: int) -> int:
    return min(core_count(), _MOST_LANES, samples)
