"""What a node's score can be, which bounds an error that the samples do not show."""

from collections.abc import Sequence

import numpy as np

from streamcrit.compute.component import Component
from streamcrit.compute.sampling import sizes_by_node
from streamcrit.kernels.jit import Floats


def greatest_score(bundle: Sequence[Component], objective: str) -> Floats:
    """By node: a score that it cannot pass."""
    if objective == "service":
        return _weights_by_node(bundle)
    sizes = sizes_by_node(bundle)
    return (sizes - 1) * (sizes - 2)


def unit_score(bundle: Sequence[Component], objective: str) -> Floats:
    """By node: its score if it cut off one average node of its component."""
    sizes = sizes_by_node(bundle)
    return _weights_by_node(bundle) / sizes if objective == "service" else 2 * (sizes - 2)


def _weights_by_node(bundle: Sequence[Component]) -> Floats:
    totals = [each.attributes.weight.sum() for each in bundle]
    return np.repeat(totals, [each.size for each in bundle])
