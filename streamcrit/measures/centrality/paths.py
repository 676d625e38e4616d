"""Closeness and betweenness within a component: a search from every node (Brandes, 2001)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from streamcrit.compute.component import Adjacency, Component
from streamcrit.compute.work import Work
from streamcrit.kernels.jit import Floats, kernel

# A task looks at about this many links.
_TASK_STEPS = 5_000_000
# Counts of shortest paths are scaled down past this: on a large grid they outgrow a float.
_MANY_PATHS = 1e100


@dataclass(frozen=True)
class Paths:
    # Each node's summed distance to the others, and the pairs whose shortest paths it lies on.
    distance: Floats
    between: Floats

    @property
    def nbytes(self) -> int:
        return self.distance.nbytes + self.between.nbytes


def steps(component: Component) -> int:
    return 2 * component.size * len(component.u)


def search_all(components: Sequence[Component], work: Work) -> list[Paths]:
    results, done, total = [], 0, sum(map(steps, components))
    for component in components:
        adjacency, size = component.adjacency(parallel=False), component.size
        each = steps(component) // size
        stride = max(_TASK_STEPS // each, 1)
        tasks = [(first, min(first + stride, size)) for first in range(0, size, stride)]
        paths = Paths(np.zeros(size), np.zeros(size))
        for (first, end), part in zip(tasks, work.map(_task, adjacency, tasks), strict=True):
            paths.distance[first:end] = part.distance
            np.add(paths.between, part.between / 2, out=paths.between)
            done += each * (end - first)
            work.progress(done, total)
        results.append(paths)
    return results


def _task(adjacency: Adjacency, sources: tuple[int, int]) -> Paths:
    part = Paths(np.zeros(sources[1] - sources[0]), np.zeros(len(adjacency.starts) - 1))
    _search_from(adjacency, sources[0], part.distance, part.between)
    return part


@kernel
def _search_from(adjacency: Adjacency, first: int, distance: Floats, between: Floats) -> None:
    starts, neighbours, _ = adjacency
    size = len(between)
    queue, depth = np.empty((2, size), np.int32)
    ways, share, scale = np.empty((3, size))
    for source in range(first, first + len(distance)):
        for node in range(size):
            depth[node], ways[node] = -1, 0.0
        queue[0], depth[source], ways[source] = source, 0, 1.0
        count = level_end = 1
        for done in range(size):
            node = queue[done]
            if done == level_end:
                level_end, most = count, 0.0
                for place in range(done, count):
                    most = max(most, ways[queue[place]])
                scale[depth[node]] = 1 / most if most > _MANY_PATHS else 1.0
                for place in range(done, count):
                    ways[queue[place]] = max(ways[queue[place]] * scale[depth[node]], 1e-300)
            distance[source - first] += depth[node]
            for at in range(starts[node], starts[node + 1]):
                far = neighbours[at]
                if depth[far] < 0:
                    depth[far], queue[count] = depth[node] + 1, far
                    count += 1
                if depth[far] > depth[node]:
                    ways[far] += ways[node]
        for done in range(size - 1, 0, -1):
            node, onward = queue[done], 0.0
            for at in range(starts[node], starts[node + 1]):
                if depth[neighbours[at]] > depth[node]:
                    onward += share[neighbours[at]]
            between[node] += ways[node] * onward
            share[node] = (1 / ways[node] + onward) * scale[depth[node]]
