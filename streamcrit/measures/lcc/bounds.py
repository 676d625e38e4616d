"""What a node's score can be, which bounds an error that the samples do not show."""

from collections.abc import Sequence

from streamcrit.compute.component import Component
from streamcrit.compute.sampling import sizes_by_node
from streamcrit.kernels.jit import Floats


def greatest_score(bundle: Sequence[Component], objective: str) -> Floats:
    """By node: its score if it joined all others of its component."""
    sizes = sizes_by_node(bundle)
    return (sizes - 1) * (sizes - 2)


def unit_score(bundle: Sequence[Component], objective: str) -> Floats:
    """By node: its score if it cut off one average node of its component."""
    return 2 * (sizes_by_node(bundle) - 2)
