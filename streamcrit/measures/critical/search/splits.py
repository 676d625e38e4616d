"""Finding the pieces that break off a part when some of its nodes are removed.

A search starts from each neighbour of those nodes in turn. One that runs out of nodes has found a
piece. One that grows too long, or meets such a search, is taken to be in the rest of the part. So a
piece may be missed, but none is made up.
"""

from streamcrit.kernels.jit import inner
from streamcrit.measures.critical.search.parts import REMOVED, Graph, Parts, new_part, resize


@inner
def find_pieces(graph: Graph, parts: Parts, evicted: int, largest: int, patience: float) -> int:
    """Count the pieces next to `parts.evicted[:evicted]`, which are marked as removed.

    Piece `i` is left in `parts.queue[parts.ends[i]:parts.ends[i + 1]]`. A search gives up after
    `largest` nodes or `patience` links.
    """
    tally = parts.tally[0]
    seeds = unmet = _mark_seeds(graph, parts, evicted)
    waiting = tally.stamp
    pieces = parts.ends[0] = 0
    rest_found = False
    for place in range(seeds):
        seed = parts.touched[place]
        if parts.seen[seed] != waiting:
            continue
        tally.stamp += 1
        stamp = parts.seen[seed] = tally.stamp
        unmet -= 1
        first = head = parts.ends[pieces]
        parts.queue[head] = seed
        tail = head + 1
        steps = 0
        in_rest = False
        while head < tail and not in_rest:
            # With no seed left to try, this is the rest unless an earlier search was.
            in_rest = steps > patience or tail - first > largest or not (unmet or rest_found)
            if in_rest:
                break
            node = parts.queue[head]
            head += 1
            for at in range(graph.starts[node], graph.starts[node + 1]):
                other = graph.neighbours[at]
                seen = parts.seen[other]
                steps += 1
                if parts.part[other] == REMOVED or seen == stamp:
                    continue
                if seen > waiting:
                    in_rest = True
                    break
                unmet -= seen == waiting
                parts.seen[other] = stamp
                parts.queue[tail] = other
                tail += 1
        tally.steps += steps
        rest_found |= in_rest
        if not in_rest:
            pieces += 1
            parts.ends[pieces] = tail
    return pieces


@inner
def split_off(parts: Parts, number: int, pieces: int) -> None:
    """Make a part of each piece just found in part `number`."""
    for piece in range(pieces):
        fresh = new_part(parts)
        for at in range(parts.ends[piece], parts.ends[piece + 1]):
            parts.part[parts.queue[at]] = fresh
        size = parts.ends[piece + 1] - parts.ends[piece]
        resize(parts, fresh, size)
        resize(parts, number, -size)


@inner
def _mark_seeds(graph: Graph, parts: Parts, evicted: int) -> int:
    """Give the evicted nodes' neighbours a new stamp, list them in `touched` and count them."""
    tally = parts.tally[0]
    tally.stamp += 1
    seeds = 0
    for place in range(evicted):
        node = parts.evicted[place]
        tally.steps += graph.starts[node + 1] - graph.starts[node]
        for at in range(graph.starts[node], graph.starts[node + 1]):
            other = graph.neighbours[at]
            if parts.part[other] != REMOVED and parts.seen[other] != tally.stamp:
                parts.seen[other] = tally.stamp
                parts.touched[seeds] = other
                seeds += 1
    return seeds
