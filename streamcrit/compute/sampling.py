"""What the sampled measures share: random draws, slices of samples, means and standard errors.

A link's draw depends on the seed, the sample's number and the link's names and key, and on nothing
else. So samples may be drawn in any slices, on any machine, and beside any other component.

A standard error is the samples' standard deviation (with n - 1) over the square root of their
number. One sample has none, so it gets the most that is possible: half the range of the score.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, Self, TypeVar

import numpy as np

from streamcrit.compute.component import Component
from streamcrit.compute.disjoint_union import DisjointUnion
from streamcrit.compute.ranking import Scores
from streamcrit.compute.work import Work
from streamcrit.kernels.hashing import mix
from streamcrit.kernels.jit import Floats, Hashes, Ints, Longs, inner, kernel

S = TypeVar("S")
R = TypeVar("R")

# A draw is a whole number below this.
DRAW_BITS = 31
DRAW_RANGE = 1 << DRAW_BITS

# Costs count the nodes and links visited. These make tasks of some tens of milliseconds.
_TASK_COST = 4_000_000
_LEAST_TASK_COST = 50_000
_SAMPLE_OVERHEAD = 8
# A task sets up and hands back arrays as large as the graph, which takes about a sample's time.
_LEAST_TASK_SAMPLES = 4
# Small components are sampled together, in bundles that fit the processor's cache.
_BUNDLE_COST = 20_000


@dataclass(frozen=True, eq=False)
class Estimate(Scores):
    """Sampled scores. `at` is the time they hold for, if they depend on it."""

    stderr: Floats
    at: float | None = None


class Links(NamedTuple):
    """Those of a `DisjointUnion`, as a kernel reads them."""

    size: int
    u: Ints
    v: Ints
    link_hash: Hashes

    @classmethod
    def of(cls, components: Sequence[Component]) -> Self:
        union, hashes = DisjointUnion(components), [each.link_hash for each in components]
        return cls(union.size, *union.ends(), np.concatenate(hashes) if hashes[1:] else hashes[0])

    @property
    def cost(self) -> int:
        return self.size + len(self.u)


class Slice(NamedTuple):
    """The samples numbered from `first`, `samples` of them."""

    seed: np.uint64
    first: int
    samples: int


class Tally(NamedTuple):
    """For each quantity, the sum of its samples and of their squared distances from their mean."""

    total: Floats
    scatter: Floats

    @classmethod
    def of(cls, quantities: int) -> Self:
        return cls(np.zeros(quantities), np.zeros(quantities))

    def absorb(self, later: "Tally", part: Slice) -> None:
        """Add the tally of the slice that comes next."""
        _absorb(self, part.first, later, part.samples)

    def estimate(self, samples: int, ranges: Floats) -> Estimate:
        """`ranges` has the distance from each quantity's least possible value to its greatest."""
        if samples == 1:
            return Estimate(self.total, ranges / 2)
        return Estimate(self.total / samples, np.sqrt(self.scatter / (samples * (samples - 1))))


class Sampler:
    """Draws one request's samples.

    Its progress is whole once each sample has taken `cost`, and other work has taken `beside`.
    """

    def __init__(self, samples: int, seed: int, work: Work, cost: int, beside: int = 0) -> None:
        self.samples = samples
        self.seed = seed
        self.work = work
        self._done = 0
        self._total = cost * samples + beside

    def tally(self, function: Callable[[S, Slice], Tally], shared: S, links: Links) -> Tally:
        """The tally of every sample, with a quantity for each node of `links`."""
        whole = Tally.of(links.size)
        for part, tally in self.run(function, shared, links.cost, links.cost / self.work.grain):
            whole.absorb(tally, part)
        return whole

    def run(
        self, function: Callable[[S, Slice], R], shared: S, cost: int, burden: float
    ) -> Iterator[tuple[Slice, R]]:
        """Yield each slice of the samples in order, with `function(shared, slice)`.

        A sample counts as `cost` toward progress, and as `burden` toward the size of its task.
        """
        slices = self._slices(burden + _SAMPLE_OVERHEAD / self.work.grain)
        for result, part in zip(self.work.spread(function, shared, slices), slices, strict=True):
            yield part, result
            self.advance(cost * part.samples)

    def cut(self, spent: Longs) -> list[int]:
        """Where to cut other work into tasks. `spent` has the cost before each step, and of all."""
        marks = np.arange(0, spent[-1], _TASK_COST * self.work.grain)
        return sorted({*np.searchsorted(spent, marks).tolist(), len(spent) - 1})

    def advance(self, cost: int) -> None:
        self._done += cost
        self.work.progress(self._done, self._total)

    def _slices(self, burden: float) -> list[Slice]:
        """Even slices, as many for each worker, unless that would make them too short."""
        most = max(int(_TASK_COST / burden), _LEAST_TASK_SAMPLES)
        rounds = -(-self.samples // (most * self.work.workers))
        worthwhile = max(int(self.samples * burden / _LEAST_TASK_COST), 1)
        count = min(rounds * self.work.workers, worthwhile, self.samples)
        cuts = (self.samples * step // count for step in range(count + 1))
        seed = np.uint64(self.seed % 2**64)
        return [Slice(seed, first, end - first) for first, end in pairwise(cuts)]


def cost_of(components: Iterable[Component]) -> int:
    return sum(each.size + len(each.u) for each in components)


def in_bundles(
    components: Sequence[Component], work: Work, compute: Callable[[list[Component]], Estimate]
) -> list[Estimate]:
    """An estimate for each component. `compute` gives one for all the nodes of a bundle."""
    found = {}
    for bundle in _bundles(components, _BUNDLE_COST * work.grain):
        work.check()
        whole, start = compute(bundle), 0
        for component in bundle:
            own = slice(start, start + component.size)
            found[component] = Estimate(whole.score[own].copy(), whole.stderr[own].copy(), whole.at)
            start = own.stop
    return [found[component] for component in components]


def sizes_by_node(components: Sequence[Component]) -> Floats:
    sizes = [each.size for each in components]
    return np.repeat(np.array(sizes, np.float64), sizes)


def _bundles(components: Sequence[Component], limit: int) -> Iterator[list[Component]]:
    bundle: list[Component] = []
    left = limit
    for component in components:
        cost = component.size + len(component.u)
        if cost >= limit:
            yield [component]
            continue
        if cost > left:
            yield bundle
            bundle, left = [], limit
        bundle.append(component)
        left -= cost
    if bundle:
        yield bundle


@inner
def salt_of(part: Slice, sample: int) -> np.uint64:
    """What sets the draws of the slice's `sample`-th sample apart from all others."""
    return mix(mix(part.seed) + np.uint64(part.first + sample + 1) * np.uint64(0x9E3779B97F4A7C15))


@inner
def draw(link_hash: np.uint64, salt: np.uint64) -> np.int64:
    return np.int64(mix(link_hash ^ salt) >> np.uint64(64 - DRAW_BITS))


@inner
def record(tally: Tally, values: Floats, earlier: int) -> None:
    """Add a sample to a tally of `earlier` ones, by Youngs and Cramer's update.

    It takes no difference of squares, so a small spread about a large mean keeps its digits.
    """
    total, scatter = tally
    scale = 1 / (earlier * (earlier + 1)) if earlier else 0.0
    for at in range(len(total)):
        gap = earlier * values[at] - total[at]
        scatter[at] += gap * gap * scale
        total[at] += values[at]


@kernel
def _absorb(tally: Tally, samples: int, later: Tally, more: int) -> None:
    scale = 1 / (float(samples) * more * (samples + more)) if samples else 0.0
    for at in range(len(tally.total)):
        gap = samples * later.total[at] - more * tally.total[at]
        tally.scatter[at] += later.scatter[at] + gap * gap * scale
        tally.total[at] += later.total[at]
