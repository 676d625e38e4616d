"""Simulated annealing on pairs + price * removed nodes.

A move removes a node, or puts one back, or shifts a border: it puts a node back and evicts that
node's neighbours in one part. The search for what a removal splits off gives up after a random
number of links, mostly few, so a move costs about the same in a part of any size.
"""

import math

import numpy as np

from streamcrit.kernels.hashing import mix
from streamcrit.kernels.jit import Records, inner, kernel
from streamcrit.measures.critical.search.parts import (
    REMOVED,
    Graph,
    Indices,
    Parts,
    pairs_of,
    put_back,
    remove,
    survey,
)
from streamcrit.measures.critical.search.splits import find_pieces, split_off

CHAIN = np.dtype(
    [
        ("random", np.uint64),
        # What one removed node is worth, in pairs.
        ("price", np.float64),
        # The temperature, as a share of the price.
        ("heat", np.float64),
        # The fewest pairs to beat, and the size of the set that last did.
        ("best_pairs", np.int64),
        ("best_count", np.int64),
    ],
    align=True,
)
NO_BEST = np.iinfo(np.int64).max

# The shares of moves that only remove a node, and that only put one back.
_REMOVALS = 0.2
_RETURNS = 0.15
_MOST_EVICTED = 3
# The fewest links that a search for a piece may follow. One search in x gets x times as many.
_PATIENCE = 64
# How sharply the price answers a count of nodes other than k: at once, and over k moves.
_SPRING = 0.3
_DRIFT = 0.007
# A larger k is steered like this one, or a run would end before the price had settled.
_LARGEST_SCALE = 2000
# What a move costs apart from the links it looks at, in steps.
_MOVE_STEPS = 8


@kernel
def anneal(
    graph: Graph, parts: Parts, chains: Records, k: int, steer: bool, steps: int, best: Indices
) -> None:
    """Make moves for `steps`. One node at least must be removed, and one always stays so.

    With `steer`, the price moves so that about `k` nodes are removed, and a set of at most `k` that
    beats the chain's best goes to `best`. Without, the moves end once no more than `k` are removed.
    """
    chain, tally = chains[0], parts.tally[0]
    end = tally.steps + steps
    next_copy = 0
    while tally.steps < end and (steer or tally.removed > k):
        tally.steps += _MOVE_STEPS
        price = _steered_price(chain, tally.removed, k) if steer else chain.price
        # Drawing the worsening that a move may cause first lets most moves fail early.
        allowance = -chain.heat * chain.price * math.log(_uniform(chain))
        node = parts.removed[_below(chain, tally.removed)]
        kind = _uniform(chain)
        if kind < _REMOVALS:
            _try_removal(graph, parts, chain, node, price - allowance)
        else:
            _try_return(graph, parts, chain, node, kind > _REMOVALS + _RETURNS, price, allowance)
        better = steer and tally.removed <= k and tally.pairs < chain.best_pairs
        if better and tally.steps >= next_copy:
            chain.best_pairs, chain.best_count = tally.pairs, tally.removed
            for place in range(tally.removed):
                best[place] = parts.removed[place]
            next_copy = tally.steps + tally.removed // 16


@inner
def _steered_price(chain: Records, removed: int, k: int) -> float:
    # Aiming between two counts keeps a chain from resting at one.
    excess = removed - k - 0.3
    scale = min(k, _LARGEST_SCALE)
    drift = _DRIFT / (scale + 50) * min(max(excess, -1.0), 1.0)
    chain.price = min(max(chain.price * (1 + drift), 0.5), 1e18)
    pull = 1 + _SPRING * abs(excess) / math.sqrt(scale)
    return float(chain.price * pull if excess > 0 else chain.price / pull)


@inner
def _try_removal(graph: Graph, parts: Parts, chain: Records, near: int, needed: float) -> None:
    """Try a neighbour of the removed node `near`, or as often an end of any link."""
    start, end = 0, len(graph.neighbours)
    if _uniform(chain) < 0.5:
        start, end = graph.starts[near], graph.starts[near + 1]
    parts.evicted[0] = graph.neighbours[start + _below(chain, end - start)]
    if parts.part[parts.evicted[0]] != REMOVED:
        _evict(graph, parts, chain, 1, needed)


@inner
def _try_return(
    graph: Graph,
    parts: Parts,
    chain: Records,
    node: int,
    shift: bool,
    price: float,
    allowance: float,
) -> None:
    """Try to put `node` back. With `shift`, keep it apart from one of the parts next to it."""
    touched = survey(graph, parts, node)
    shunned = evicted = 0
    if shift and touched:
        shunned = parts.touched[_below(chain, touched)]
        for at in range(graph.starts[node], graph.starts[node + 1]):
            if parts.part[graph.neighbours[at]] == shunned:
                if evicted == _MOST_EVICTED:
                    return
                parts.evicted[evicted] = graph.neighbours[at]
                evicted += 1
    joined, within = 1, 0
    for place in range(touched):
        if parts.touched[place] != shunned:
            joined += parts.size[parts.touched[place]]
            within += pairs_of(parts.size[parts.touched[place]])
    needed = pairs_of(joined) - within + price * (evicted - 1) - allowance
    if evicted:
        if not _evict(graph, parts, chain, evicted, needed):
            return
    elif needed > 0 or parts.tally[0].removed == 1:
        return
    put_back(graph, parts, node)


@inner
def _evict(graph: Graph, parts: Parts, chain: Records, count: int, needed: float) -> bool:
    """Remove `parts.evicted[:count]`, all of one part, if that saves the `needed` pairs."""
    number = parts.part[parts.evicted[0]]
    size = parts.size[number]
    if pairs_of(size) < needed:
        return False
    for place in range(count):
        if graph.protected[parts.evicted[place]]:
            return False
    # Several nodes seldom pay for themselves by a split, so that is seldom looked for.
    if pairs_of(size) - pairs_of(size - count) < needed and _uniform(chain) * count * count > 1:
        return False
    for place in range(count):
        parts.part[parts.evicted[place]] = REMOVED
    pieces = find_pieces(graph, parts, count, size // 2, _PATIENCE / _uniform(chain))
    saved = pairs_of(size) - pairs_of(size - count - parts.ends[pieces])
    for piece in range(pieces):
        saved -= pairs_of(parts.ends[piece + 1] - parts.ends[piece])
    if saved < needed:
        for place in range(count):
            parts.part[parts.evicted[place]] = number
        return False
    split_off(parts, number, pieces)
    for place in range(count):
        remove(parts, parts.evicted[place], number)
    return True


@inner
def _uniform(chain: Records) -> float:
    """A draw from between 0 and 1, and neither of them."""
    chain.random += np.uint64(0x9E3779B97F4A7C15)
    return float(np.int64(mix(chain.random) >> np.uint64(24)) + 0.5) / 2.0**40


@inner
def _below(chain: Records, bound: int) -> int:
    return int(_uniform(chain) * bound)


def new_chain(seed: int, price: float, heat: float) -> Records:
    return np.array([(seed, price, heat, NO_BEST, 0)], CHAIN)
