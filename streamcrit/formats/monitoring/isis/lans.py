"""Which prefix a LAN has. Its pseudonode does not say, but its routers each announce it.

The prefix is the better name: the pseudonode's changes with the designated router, and may differ
between the levels.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping

from streamcrit.formats.monitoring.isis.systems import Id, System
from streamcrit.formats.monitoring.linkstate.database import Prefix, address


def prefixes(level: Mapping[Id, System]) -> dict[Id, Prefix | None]:
    """For each pseudonode with two or more routers that list it in turn."""
    members = {
        lan: [each for each in system.neighbors if each in level and lan in level[each].neighbors]
        for lan, system in level.items()
        if lan.lan
    }
    choices = {lan: _choices(lan, on, level) for lan, on in members.items() if len(on) > 1}
    # A router is on a prefix once. The halves of a split LAN have no router in common.
    taken: defaultdict[Prefix, set[Id]] = defaultdict(set)
    found = {}
    for lan in sorted(choices, key=lambda lan: (-len(members[lan]), len(choices[lan]), lan)):
        free = (each for each in choices[lan] if taken[each].isdisjoint(members[lan]))
        found[lan] = subnet = next(free, None)
        if subnet:
            taken[subnet].update(members[lan])
    return found


def _choices(lan: Id, members: list[Id], level: Mapping[Id, System]) -> list[Prefix]:
    """The prefixes that several of its routers announce, the likeliest first."""
    announced: Counter[Prefix] = Counter()
    alike: Counter[Prefix] = Counter()
    addresses = []
    for router in (level[each] for each in members):
        end = router.neighbors[lan][0]
        announced.update(router.prefixes.keys())
        # A prefix that a router only passes on has another metric than its own interface.
        alike.update(subnet for subnet, metric in router.prefixes.items() if metric == end.metric)
        addresses += [address(end.address)] if end.address else []
    fitting = [
        subnet
        for subnet, count in announced.items()
        if count > 1 and subnet.prefixlen and _hosts(subnet) >= len(members)
        if all(each in subnet for each in addresses)
    ]
    # The smallest are those of cables between the same routers.
    return sorted(fitting, key=lambda p: (p.version, -alike[p], -announced[p], p.prefixlen, str(p)))


def _hosts(subnet: Prefix) -> int:
    size = subnet.num_addresses
    return size if size <= 2 else size - 2
