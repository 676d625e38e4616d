"""Links that count as working, though a feed that ought to see them does not.

Each may be a path that the network does not have. None is taken down for it, since LLDP or routing
may just be off on its ports. All of this works on copies, so any thread may do it.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from streamcrit.formats.text.ports import cabled_port, is_vlan, ports_of_key
from streamcrit.live.excerpt import Excerpt
from streamcrit.observations.claims import BGP, KINDS, PORT, ROUTING, Ends
from streamcrit.observations.doubts import Row
from streamcrit.observations.wiring import ends_of
from streamcrit.protocol.reports import Observation

# A claim as it stands: what was said, its state, since when, and its source.
Sighting = tuple[Observation, str, float, str]

_ADVICE = {
    "taken": (
        "This link counts as working, but LLDP has another neighbour on its port. Correct the list "
        "of cables and send a `remove` event for it, or add an alias if both are one device."
    ),
    "surplus": (
        "This link counts as working, but LLDP sees fewer cables between these nodes. If it is a "
        "second name for one of them, or is gone, send a `remove` event for it. If it is a VLAN, "
        "keep one adjacency for each cable."
    ),
    "vlan": (
        "These nodes are neighbours on several VLANs, and each counts as a link. If one cable "
        "carries them all, keep one adjacency for it. If not, feed LLDP to show the cables."
    ),
    "absent": (
        "This link counts as working, but the feeds that see both of its nodes have never seen it. "
        "If it is no cable, as with an iBGP session, `remove` it and keep it out of what is fed. "
        "If it is one, feed LLDP or the states of its ports."
    ),
}


def unseen_links(graph: Excerpt, sightings: Iterable[Sighting]) -> list[Row]:
    """Rows like those of disputed links."""
    sightings = [each for each in sightings if _shows_cable(each[0])]
    seen = {ends_of(said) for said, *_ in sightings if said.v}
    links = {
        ends: states
        for ends, states in _links_at(graph, {node for ends in seen for node in ends}).items()
        if len(states) > 1 or ends not in seen
    }
    near = {node for ends in links for node in ends}
    sight = _Sight(each for each in sightings if each[0].u in near or each[0].v in near)
    return [
        {"u": u, "v": v, "key": key, "up": True, "says": [], "advice": _ADVICE[reason]}
        | {"since": max(sight.since.get(node, 0.0) for node in (u, v))}
        for (u, v), states in links.items()
        for key, reason in sight.doubts((u, v), _by_suspicion(states), (u, v) in seen)
        if states[key]
    ]


def _shows_cable(said: Observation) -> bool:
    """A BGP session can go any way, unless it names its port."""
    layer = KINDS[said.evidence].layer
    return layer in (PORT, ROUTING) or (layer == BGP and bool(said.u_port))


def _links_at(graph: Excerpt, nodes: set[str]) -> dict[Ends, dict[str, bool]]:
    """For each pair with one of these nodes, whether each of its links works."""
    names = graph.names.tolist()
    wanted = np.array([name in nodes for name in names], np.bool_)
    near, far = graph.ends()
    places = np.flatnonzero(wanted[near] | wanted[far])
    columns = near[places], far[places], graph.keys.take(places), graph.links.up[places]
    links: defaultdict[Ends, dict[str, bool]] = defaultdict(dict)
    for a, b, key, up in zip(*(column.tolist() for column in columns), strict=True):
        u, v = names[a], names[b]
        links[(u, v) if u < v else (v, u)][key] = up
    return links


class _Sight:
    """What the feeds see, and where they look."""

    def __init__(self, sightings: Iterable[Sighting]) -> None:
        # The nodes whose links a feed sees, and from when.
        self.since: dict[str, float] = {}
        # For each of them: the topologies that it is in, and "" if it lists its neighbours.
        self._watchers: defaultdict[str, set[str]] = defaultdict(set)
        self._ports: set[tuple[str, str]] = set()
        self._neighbors: defaultdict[tuple[str, str], set[str]] = defaultdict(set)
        # By observer and neighbour: the ports of LLDP's cables, and the VLANs with an adjacency.
        self._cables: defaultdict[Ends, set[str]] = defaultdict(set)
        self._vlans: defaultdict[Ends, set[str]] = defaultdict(set)
        for sighting in sightings:
            self._add(*sighting)

    def doubts(self, ends: Ends, keys: Sequence[str], seen: bool) -> Iterator[tuple[str, str]]:
        """Those of a pair's links that are in doubt, and why. The first are suspected first."""
        u, v = ends
        cables = _most(self._cables, ends)
        if cables >= len(keys):
            return
        unconfirmed = []
        for key in keys:
            near, far = ports_of_key(key)
            behind = self._neighbors.get((u, near), set()) | self._neighbors.get((v, far), set())
            if behind and behind.isdisjoint(ends):
                yield key, "taken"
            elif self._ports.isdisjoint(((u, near), (v, far))):
                unconfirmed.append(key)
        if cables:
            yield from ((key, "surplus") for key in unconfirmed[: len(keys) - cables])
        elif _most(self._vlans, ends) > 1:
            yield from ((key, "vlan") for key in unconfirmed[:-1])
        elif not seen and self._watchers[u] & self._watchers[v]:
            yield from ((key, "absent") for key in unconfirmed)

    def _add(self, said: Observation, state: str, since: float, source: str) -> None:
        u, v, evidence, port = said.u, said.v, said.evidence, cabled_port(said.u_port)
        if port:
            self._ports.add((u, port))
        if not v:
            return
        if evidence == "topology":
            self._watch(u, source, since)
            self._watch(v, source, since)
        elif evidence == "neighbor":
            self._watch(u, "", since)
            self._cables[u, v].add(port)
            if port and state == "up":
                self._neighbors[u, port].add(v)
        elif is_vlan(port):
            self.since[u] = min(since, self.since.get(u, since))
            self._vlans[u, v].add(port)

    def _watch(self, node: str, watcher: str, since: float) -> None:
        self._watchers[node].add(watcher)
        self.since[node] = min(since, self.since.get(node, since))


def _most(ports: dict[Ends, set[str]], ends: Ends) -> int:
    """As many as either end has."""
    return max(len(ports.get(ends, ())), len(ports.get(ends[::-1], ())))


def _by_suspicion(states: dict[str, bool]) -> list[str]:
    """If a pair has a link too many, and one is down, then that makes no false path."""
    return sorted(sorted(states, reverse=True), key=states.__getitem__)
