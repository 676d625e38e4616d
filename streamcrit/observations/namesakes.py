"""Names that look like one device. Each makes two nodes of one router, and so a wrong graph."""

import functools
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from streamcrit.formats.monitoring.log_messages import is_address
from streamcrit.formats.text.ports import cabled_port, is_management
from streamcrit.protocol.reports import Observation

_ADVICE = {
    "case": "These names differ only in case.",
    "domain": "These names differ only in their domain.",
    "network": "LLDP shows a switch between the routers that a topology has on one network.",
    "address": "Reports give these names for the same end of one cable.",
}
_REMEDY = " If they are one device, merge them with `streamcrit rename`."
_UNNAMED = (
    "A router with a host name reports this neighbour by its address, so it may be in the graph "
    "twice. Give it the neighbour's name with `streamcrit rename`, or in --aliases."
)


def similar(names: Iterable[str], observations: Iterable[Observation]) -> list[dict[str, Any]]:
    """Among the graph's `names` and those in `observations`."""
    observations = list(observations)
    hints = _addresses_beside_names(observations)
    spellings: dict[str, list[str]] = {}
    for name in sorted({*names, *(said.u for said in observations)}):
        spellings.setdefault(name.casefold(), []).append(name)
    groups = [(each, "case") for each in spellings.values() if len(each) > 1]
    for folded, each in spellings.items():
        host, dot, domain = folded.partition(".")
        if dot and host in spellings and any(map(str.isalpha, domain)):
            groups.append(([spellings[host][0], each[0]], "domain"))
    groups += [(list(pair), "address") for pair in hints if pair[1]]
    groups += [(pair, "network") for pair in _switches_beside_networks(observations)]
    rows = [
        {"names": sorted(group), "reason": reason, "advice": _ADVICE[reason] + _REMEDY}
        for group, reason in groups
    ]
    explained = {name for pair in hints if pair[1] for name in pair}
    rows += [
        {"names": [name], "reason": "address", "advice": _UNNAMED}
        for name, other in hints
        if not other and name not in explained
    ]
    return sorted(rows, key=lambda row: row["names"])


@functools.lru_cache(1 << 16)
def _is_address(name: str) -> bool:
    return (name[:1].isdigit() or ":" in name) and is_address(name)


def _addresses_beside_names(observations: list[Observation]) -> set[tuple[str, str]]:
    """Each node that goes by an address among host names, with its likely name or with ""."""
    # The names given for the owner of an address, or for the node at the far end of a port.
    owners: defaultdict[object, set[str]] = defaultdict(set)
    hints = set()
    for said in observations:
        if said.u_address:
            owners[said.u_address].add(said.u)
        if said.v and not said.guess:
            if said.v_address:
                owners[said.v_address].add(said.v)
            if said.u_port:
                owners[said.u, cabled_port(said.u_port)].add(said.v)
            if said.evidence in ("adjacency", "bgp") and _is_address(said.v) > _is_address(said.u):
                hints.add((said.v, ""))
    for names in owners.values():
        if len(names) == 2 and len(addresses := set(filter(_is_address, names))) == 1:
            hints.add((addresses.pop(), next(name for name in names if not _is_address(name))))
    return hints


def _switches_beside_networks(observations: list[Observation]) -> Iterator[list[str]]:
    """Each transit network that LLDP does not see, with the nodes that it sees in its place."""
    networks: defaultdict[str, set[str]] = defaultdict(set)
    neighbors: defaultdict[str, set[str]] = defaultdict(set)
    routers = set()
    for said in observations:
        if said.transit:
            networks[said.v].add(said.u)
        if said.evidence == "topology":
            routers |= {said.u, said.v}
        elif said.evidence == "neighbor" and not (
            is_management(said.u_port) or is_management(said.v_port)
        ):
            neighbors[said.u].add(said.v)
            neighbors[said.v].add(said.u)
    for network, members in networks.items():
        if network not in neighbors:
            seen = Counter(
                name for each in members for name in neighbors.get(each, set()) - routers
            )
            yield from ([network, name] for name, count in seen.items() if count > 1)
