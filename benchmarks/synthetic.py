"""Seeded graphs of any size, and link churn on them. A graph is an array of rows `u, v`."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Links = NDArray[np.int64]


def road_like(links: int) -> Links:
    """A square grid that keeps 70% of its links, which gives the mean degree of real roads."""
    side = int((links / 1.4) ** 0.5) + 2
    grid = np.arange(side * side).reshape(side, side)
    across = np.stack((grid[:, :-1].ravel(), grid[:, 1:].ravel()), axis=1)
    down = np.stack((grid[:-1].ravel(), grid[1:].ravel()), axis=1)
    every = np.concatenate((across, down))
    kept = every[np.random.default_rng(0).permutation(len(every))[:links]]
    return kept[np.lexsort(kept.T[::-1])]


def scale_free(links: int) -> Links:
    """Preferential attachment with three links a node, less the few loops and repeats."""
    # Each link copies one end of an earlier link: its new node (even) or its target (odd).
    copied = (np.random.default_rng(0).random(links) * 2 * np.arange(links)).astype(np.int64)
    while (odd := copied & 1 == 1).any():
        copied[odd] = copied[copied[odd] >> 1]
    pairs = np.unique(np.arange(links) // 3 * links + copied // 6)
    u, v = np.divmod(pairs, links)
    return np.stack((u, v), axis=1)[u != v]


def churn(links: Links, events: int, share: float = 0.02) -> Iterator[tuple[str, int, int]]:
    """Take `share` of the links down, and then keep swapping one that is down for one that is up.

    Yields `events` events after the first that only take links down.
    """
    rng = np.random.default_rng(0)
    order, down = rng.permutation(len(links)), int(len(links) * share)
    yield from (("down", u, v) for u, v in links[order[:down]].tolist())
    pairs = events // 2
    picks = zip(rng.integers(0, down, pairs), rng.integers(down, len(links), pairs), strict=True)
    for back, lost in picks:
        yield "down", *links[order[lost]].tolist()
        yield "up", *links[order[back]].tolist()
        order[back], order[lost] = order[lost], order[back]
