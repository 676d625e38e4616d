"""The roots, weights and risks of a frozen component's nodes and links, by their numbers there."""

import hashlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from streamcrit.kernels.jit import Bools, Floats, Ints

# What the Python objects of one risk take, about.
_RISK_BYTES = 400


class Members(NamedTuple):
    """The nodes and the links that name one risk, ascending."""

    nodes: Ints
    links: Ints


@dataclass(frozen=True, eq=False)
class Attributes:
    """Equal keys mean equal content, so a result is cached under the keys of what it has used."""

    root: Bools
    weight: Floats
    # In name order.
    risks: Mapping[str, Members]

    @classmethod
    def plain(cls, nodes: int) -> "Attributes":
        return cls(np.zeros(nodes, np.bool_), np.ones(nodes), {})

    @cached_property
    def service_key(self) -> bytes:
        return hashlib.sha256(self.root.tobytes() + self.weight.tobytes()).digest()

    @cached_property
    def risk_key(self) -> bytes:
        listed = [(name, *map(np.ndarray.tolist, each)) for name, each in self.risks.items()]
        return hashlib.sha256(repr(listed).encode()).digest()

    @property
    def nbytes(self) -> int:
        members = sum(each.nodes.nbytes + each.links.nbytes for each in self.risks.values())
        return self.root.nbytes + self.weight.nbytes + members + _RISK_BYTES * len(self.risks)


def members_by_risk(sets: Sequence[Sequence[str]], nodes: Ints, links: Ints) -> dict[str, Members]:
    """`nodes` and `links` give the place in `sets` of each one's risks."""
    found: defaultdict[str, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    for side, numbers in enumerate((nodes, links)):
        named = np.flatnonzero(numbers)
        for member, number in zip(named.tolist(), numbers[named].tolist(), strict=True):
            for risk in sets[number]:
                found[risk][side].append(member)
    return {
        risk: Members._make(np.array(side, np.int32) for side in found[risk])
        for risk in sorted(found)
    }
