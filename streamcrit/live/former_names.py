"""What nodes used to be called: the aliases that `rename` leaves, and a list of the renames."""

from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from operator import attrgetter
from typing import Any, NamedTuple

# Beyond this many renames the oldest are forgotten, though not their aliases.
_KEPT = 100_000


class Rename(NamedTuple):
    """Of two nodes that were merged, `absorbed` is the one whose past ended."""

    number: int
    t: float
    old: str
    new: str
    absorbed: str


class FormerNames:
    def __init__(self, saved: Mapping[str, Any] | None = None) -> None:
        # Each alias with its node, and the other way round.
        self.node_of: dict[str, str] = dict(saved["aliases"]) if saved else {}
        self.of_node: dict[str, set[str]] = {}
        for alias, node in self.node_of.items():
            self.of_node.setdefault(node, set()).add(alias)
        self.renames = [Rename(*each) for each in saved["renames"]] if saved else []

    @property
    def count(self) -> int:
        return self.renames[-1].number + 1 if self.renames else 0

    def capture(self) -> dict[str, Any]:
        return {"aliases": dict(self.node_of), "renames": list(self.renames)}

    def note(self, t: float, old: str, new: str, absorbed: str) -> None:
        self.renames.append(Rename(self.count, t, old, new, absorbed))
        del self.renames[:-_KEPT]

    def since(self, count: int) -> list[Rename]:
        """The renames after the first so many."""
        return self.renames[bisect_left(self.renames, count, key=attrgetter("number")) :]

    def add_alias(self, old: str, new: str) -> None:
        """`new` ceases to be an alias, and takes over those of `old`."""
        if (owner := self.node_of.pop(new, None)) is not None:
            self.of_node[owner].remove(new)
        aliases = {old, *self.of_node.pop(old, ())}
        self.node_of.update(dict.fromkeys(aliases, new))
        self.of_node.setdefault(new, set()).update(aliases)

    def forget(self, node: str) -> None:
        for alias in self.of_node.pop(node, ()):
            del self.node_of[alias]

    def set_clock_back(self, time: float) -> None:
        self.renames = [each._replace(t=min(each.t, time)) for each in self.renames]


def heirs(renames: Sequence[Rename]) -> dict[str, str]:
    """Each name before these renames with the name after them; or "", if its past has ended."""
    later: dict[str, str] = {}
    for each in reversed(renames):
        later[each.old] = later.get(each.new, each.new)
        if each.absorbed:
            later[each.absorbed] = ""
    return later


def earlier_names(renames: Sequence[Rename], nodes: Iterable[str]) -> dict[str, list[str]]:
    """For each node, the names that it has had. Those whose past it has kept come first."""
    found = {node: [node] for node in nodes}
    merged: dict[str, list[str]] = {node: [] for node in found}
    bearers = {node: (node, True) for node in found}
    for each in reversed(renames):
        if bearer := bearers.pop(each.new, None):
            node, own = bearer
            for name in (each.old, each.new) if each.absorbed else (each.old,):
                bearers[name] = node, own and name != each.absorbed
                (found if bearers[name][1] else merged)[node].append(name)
    return {node: found[node] + merged[node] for node in found}


def moved_key(key: str, before: tuple[str, str], after: tuple[str, str]) -> str:
    """A key such as `eth0|eth3` has its ports in the order of the nodes' names."""
    if key.count("|") != 1 or (before[0] < before[1]) == (after[0] < after[1]):
        return key
    return "|".join(reversed(key.split("|")))
