"""The running integrals, and the tally of component sizes that they integrate.

A node's integral is its `delta` plus its fragment's `partial` sum plus `reach` times the time since
the fragment was `settled` (Fushimi et al., Algorithm 1). Time merely passing touches no node or
fragment.

A young node in an old fragment is a small difference of large sums, and a query may be taken back
by running time in reverse. So every sum is a pair of floats, high and low, worth about 106 bits.
"""

from streamcrit.kernels.jit import Ints, Records, inner, kernel
from streamcrit.live.arrays import NONE, Tables

Pair = tuple[float, float]


@inner
def _two_sum(a: float, b: float) -> Pair:
    """`a + b` rounded, and the rounding error (Knuth)."""
    total = a + b
    share = total - a
    return total, (a - (total - share)) + (b - share)


@inner
def _halves(a: float) -> Pair:
    """Two floats of 26 bits that add up to `a` (Dekker)."""
    scaled = 134217729.0 * a
    high = scaled - (scaled - a)
    return high, a - high


@inner
def add(a: Pair, b: Pair) -> Pair:
    high, error = _two_sum(a[0], b[0])
    return _two_sum(high, error + a[1] + b[1])


@inner
def negated(a: Pair) -> Pair:
    return -a[0], -a[1]


@inner
def accrue(total: Pair, rate: float, start: float, end: float) -> Pair:
    """`total + rate * (end - start)`."""
    span, span_low = _two_sum(end, -start)
    product = rate * span
    a, b = _halves(rate)
    c, d = _halves(span)
    error = ((a * c - product) + a * d + b * c) + b * d
    return add(total, (product, error + rate * span_low))


@inner
def move_to(state: Records, time: float) -> None:
    """Make the tables show `time`, which may be earlier than the time they show."""
    if time != state.time:
        total = (state.reach_integral, state.reach_integral_low)
        total = accrue(total, float(state.squares), state.time, time)
        state.reach_integral, state.reach_integral_low = total
        state.time = time


@inner
def partial_at(fragment: Records, time: float) -> Pair:
    return accrue(
        (fragment.partial, fragment.partial_low), float(fragment.reach), fragment.settled, time
    )


@inner
def settle(fragment: Records, time: float) -> None:
    """Bring a fragment's partial sum up to `time`, as must be done before its reach changes."""
    if time != fragment.settled:
        fragment.partial, fragment.partial_low = partial_at(fragment, time)
        fragment.settled = time


@inner
def integral_of(node: Records, fragments: Records, time: float) -> float:
    total: Pair = (node.delta, node.delta_low)
    if node.fragment != NONE:
        total = add(total, partial_at(fragments[node.fragment], time))
    return max(total[0], 0.0)


@inner
def tally(tables: Tables, size: int, step: int) -> None:
    """Count a component of `size` nodes in (`step` 1) or out (-1)."""
    if size:
        state = tables.state[0]
        state.components += step
        state.squares += step * size * size
        state.largest = max(state.largest, size)
        tables.size_counts[size] += step


@kernel
def largest_size(size_counts: Ints, at_most: int) -> int:
    while at_most and not size_counts[at_most]:
        at_most -= 1
    return at_most
