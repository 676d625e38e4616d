"""A prior on the chance that links survive, as the weight it gives each draw.

A link survives an outage if the outage's chance of survival is above the link's draw, taken as a
fraction. A draw's weight is the prior's share of such outages. Weights are multiples of 2^-32, so
that their sums are exact and equal scores come out equal.

A Beta prior's weights are interpolated in a table, whose cells shrink toward 0 and 1: there the
density may be infinite, and a long chain's score changes fastest.
"""

import functools
import math

import numpy as np

from streamcrit.compute.sampling import DRAW_RANGE
from streamcrit.kernels.jit import Floats, inner

# The two parameters of a Beta density, or None for the uniform one.
Prior = tuple[float, ...] | None

_CELLS = 1 << 14  # In each half.
_UNIT = 2.0**32


def prior_of(parameters: Prior) -> Prior:
    """One name for each prior, to cache under."""
    return None if parameters is None or tuple(parameters) == (1, 1) else tuple(parameters)


@functools.lru_cache(8)
def table_of(prior: Prior) -> Floats:
    """Row 0 has the weights from 0 up to a half and row 1 from 1 down; no rows if uniform."""
    if prior is None:
        return np.empty((0, 0))
    from scipy.special import betainc

    # The incomplete beta function underflows on parameters that are all but 0.
    a, b = (value * max(1, 1e-100 / max(prior)) for value in prior)
    a, b = max(a, 1e-200), max(b, 1e-200)
    from_end = (np.arange(_CELLS + 1) / _CELLS) ** 4 / 2
    return np.array([1 - betainc(a, b, from_end), betainc(b, a, from_end)])


@inner
def weight_of(table: Floats, drawn: int) -> float:
    fraction = (drawn + 0.5) / DRAW_RANGE
    if len(table) == 0:
        return 1 - fraction
    half = int(fraction > 0.5)
    position = math.sqrt(math.sqrt(2 * min(fraction, 1 - fraction))) * _CELLS
    cell = int(position)
    left, right = table[half, cell], table[half, cell + 1]
    return int((left + (position - cell) * (right - left)) * _UNIT + 0.5) / _UNIT
