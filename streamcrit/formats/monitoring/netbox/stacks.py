"""The links within a virtual chassis, for which NetBox needs no cable."""

import itertools
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence

from streamcrit.formats.context import Reading
from streamcrit.formats.monitoring.netbox.inventory import Link
from streamcrit.protocol.values import show


def stack_links(
    stacks: Iterable[list[str]], idle: Collection[str], cables: Sequence[Link], reading: Reading
) -> list[Link]:
    """A ring for each stack whose members are not all joined by `cables` already.

    An `idle` member may not be installed yet, so it hangs on the ring and is no part of it. A stack
    with no cable at all is left out, as a single device is.
    """
    neighbors: defaultdict[str, set[str]] = defaultdict(set)
    for cable in cables:
        neighbors[cable.u].add(cable.v)
        neighbors[cable.v].add(cable.u)
    links = []
    for members in stacks:
        if not any(neighbors[each] for each in members) or _are_joined(members, neighbors):
            continue
        ring = [each for each in members if each not in idle] or members
        pairs = [*itertools.pairwise(ring), *((ring[0], n) for n in members if n not in ring)]
        if len(ring) > 2:
            pairs.append((ring[0], ring[-1]))
        links += [Link(u, "", v, "", True, frozenset()) for u, v in pairs if v not in neighbors[u]]
        text = f"a virtual chassis without cables was taken for a ring, as at {show(members[0])}"
        reading.note("stacks", None, text)
    return links


def _are_joined(members: list[str], neighbors: Mapping[str, set[str]]) -> bool:
    reached, left = [members[0]], set(members[1:])
    for member in reached:
        reached += left & neighbors[member]
        left -= neighbors[member]
    return not left
