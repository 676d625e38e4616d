"""The sets of risks that nodes and links name, numbered so that a record holds one integer."""

from collections.abc import Iterable, Sequence

import numpy as np

from streamcrit.kernels.jit import Ints
from streamcrit.live.arrays import Tables

RiskSet = tuple[str, ...]

_SPARE = 1024


class RiskSets:
    """Set 0 is the empty one. `sets` is only appended to or replaced, so any thread may keep it."""

    def __init__(self, sets: Iterable[Sequence[str]] = ((),)) -> None:
        self._adopt([tuple(each) for each in sets])

    def number(self, risks: RiskSet) -> int:
        number = self._numbers.setdefault(risks, len(self.sets))
        if number == len(self.sets):
            self.sets.append(risks)
        return number

    def in_use(self, tables: Tables) -> set[str]:
        """The risks that some node or link names."""
        return {risk for number in _used(tables).tolist() for risk in self.sets[number]}

    def collect(self, tables: Tables) -> None:
        """If the sets have doubled in number, drop those that no record has."""
        if len(self.sets) > self._most:
            used = _used(tables)
            for column in _columns(tables):
                named = np.flatnonzero(column)
                column[named] = np.searchsorted(used, column[named])
            self._adopt([self.sets[number] for number in used.tolist()])

    def _adopt(self, sets: list[RiskSet]) -> None:
        self.sets = sets
        self._numbers = {risks: number for number, risks in enumerate(sets)}
        self._most = 2 * len(sets) + _SPARE


def _columns(tables: Tables) -> tuple[Ints, Ints]:
    state = tables.state[0]
    return tables.node_service["risks"][: state.node_end], tables.link_risks[: state.link_end]


def _used(tables: Tables) -> Ints:
    named = [column[column != 0] for column in _columns(tables)]
    return np.unique(np.concatenate([np.zeros(1, np.int32), *named]))
