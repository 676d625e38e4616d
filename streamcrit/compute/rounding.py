"""How far rounding can move a sum of weights, so that it neither makes a difference nor hides one.

Sums of whole numbers are exact up to 2⁵³, and need no tolerance at all.
"""

from typing import NamedTuple, Self

import numpy as np

from streamcrit.kernels.jit import Floats
from streamcrit.protocol.ops import Reply

# The errors of a long sum mostly cancel, and stay below this.
_WIDEST = 1e-12


class Rounding(NamedTuple):
    # Two sums count as equal if they differ by no more than this share of the larger.
    tolerance: float
    # A reply's `warning`, if the tolerance can hide as much as the weight of a node.
    caveat: Reply

    @classmethod
    def of(cls, weights: Floats, largest: float = 0.0) -> Self:
        """For sums of up to all the `weights`, or up to `largest` if that is more."""
        weights, largest = weights[weights > 0], max(largest, weights.sum())
        if largest <= 2**53 and not (weights % 1).any():
            return cls(0.0, {})
        tolerance = min(4 * len(weights) * float(np.spacing(1.0)), _WIDEST)
        if tolerance * largest < weights.min():
            return cls(tolerance, {})
        warning = (
            f"sums as large as {largest:.3g} are rounded, so this answer may miss a difference "
            f"of up to {tolerance * largest:.2g}"
        )
        return cls(tolerance, {"warning": warning})
