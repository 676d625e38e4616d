"""Neighbours that have no cable of their own.

Feeds call two nodes neighbours whatever lies between them. As a link, such a claim would make a
second path out of the same cables, or out of a network that carries no service. So it is set aside:

MANAGEMENT  It is on a management port.
VLAN        It is on a VLAN's interface, and the same observer hears that neighbour on a port.
TRANSIT     A topology has both nodes on one transit network, whose links stand for it.
SEGMENT     It is on a port that has had several neighbours at once. They share a segment, which is
            a node, and the claim gives rise to claims about the links to that node.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from operator import attrgetter

from streamcrit.formats.monitoring.entries import shortened
from streamcrit.formats.text.cells import cable_key
from streamcrit.formats.text.ports import (
    cabled_port,
    is_management,
    is_vlan,
    ports_of_key,
    reduce_port,
)
from streamcrit.observations.claims import Claim, Pair
from streamcrit.observations.evidence import KINDS, LAST_WORDS_SECONDS, ROUTING, UP
from streamcrit.observations.weighing import standing, weigh
from streamcrit.protocol.reports import Observation

MANAGEMENT, VLAN, TRANSIT, SEGMENT = "management", "vlan", "transit", "segment"

# A node and the reduced name of one of its ports.
Port = tuple[str, str]


@dataclass
class _Segment:
    ports: set[Port] = field(default_factory=set)
    # The claims about neighbours that are set aside for it, and those that follow from them.
    claims: list[Claim] = field(default_factory=list)
    derived: list[Claim] = field(default_factory=list)


@dataclass
class Regrouping:
    """The derived claims that go and come, and the pairs whose own claims are to be matched."""

    gone: list[Claim] = field(default_factory=list)
    new: list[Claim] = field(default_factory=list)
    pairs: list[Pair] = field(default_factory=list)


class Segments:
    def __init__(self) -> None:
        # The ports that have had several neighbours at once, each with the name of its segment.
        self.shared: dict[Port, str] = {}
        # What nodes hear on their ports.
        self.on_port: dict[Port, list[Claim]] = {}
        # For each router that has ever been on a transit network: the claims that put it there.
        self._transit: dict[str, list[Claim]] = {}
        self._segment_of: dict[Port, _Segment] = {}
        self._changed: set[Port] = set()

    @property
    def changed(self) -> bool:
        return bool(self._changed)

    def derived(self) -> Iterator[Claim]:
        segments = {id(each): each for each in self._segment_of.values()}
        return (claim for each in segments.values() for claim in each.derived)

    def add(self, claim: Claim) -> None:
        if claim.said.transit:
            self._transit.setdefault(claim.said.u, []).append(claim)
        if port := _port(claim):
            self.on_port.setdefault(port, []).append(claim)

    def discard(self, claim: Claim) -> None:
        if claim.said.transit:
            self._transit[claim.said.u].remove(claim)
        if port := _port(claim):
            self.on_port[port].remove(claim)

    def rename(self, old: str, new: str) -> None:
        """A node on a segment, or a segment itself, has another name."""
        for port, name in list(self.shared.items()):
            if old in (port[0], name):
                del self.shared[port]
                moved = (new, port[1]) if port[0] == old else port
                self.shared.setdefault(moved, new if name == old else name)
                self._changed |= {port, moved}

    def touch(self, claim: Claim) -> Sequence[Claim]:
        """Note that a claim has come or changed, or is about to go.

        If that makes its port a shared one, it returns the port's claims.
        """
        if not (self.shared or claim.state == UP) or not (port := _port(claim)):
            return ()
        claims = self.on_port[port]
        if new := port not in self.shared and _has_company(claim, claims):
            self.shared[port] = ""
        if self.shared:
            near = {_port(each) for each in claim.pair.claims} if claim.pair else {port}
            self._changed.update(
                each for each in near if each and (each in self.shared or each in self._segment_of)
            )
        return claims if new else ()

    def sort_out(self, pair: Pair) -> None:
        """Set aside a pair's claims, for any reason but a segment, which `regroup` sees to."""
        own = [claim for claim in pair.claims if not (claim.said.guess or claim.origin)]
        over_network = self._over_network(pair, own)
        for claim in own:
            if _is_management(claim, pair):
                claim.aside = MANAGEMENT
            elif claim in over_network:
                claim.aside = TRANSIT
            elif _repeats_port(claim, own):
                claim.aside = VLAN
            elif claim.aside != SEGMENT:
                claim.aside = ""
            if self.shared:
                self.touch(claim)

    def regroup(self) -> Regrouping:
        """Work out anew the segments on which something has changed."""
        result, seeds, self._changed = Regrouping(), self._changed, set()
        for port in sorted(seeds):
            seeds |= self._dissolve(port, result)
        for port in sorted(seeds):
            if port in self.shared and port not in self._segment_of:
                self._form(port, result)
        # A segment may have been taken in by one that was formed after it.
        fleeting = set(result.new).intersection(result.gone)
        result.new = [claim for claim in result.new if claim not in fleeting]
        result.gone = [claim for claim in result.gone if claim not in fleeting]
        return result

    def _dissolve(self, port: Port, result: Regrouping) -> set[Port]:
        segment = self._segment_of.get(port) or _Segment()
        for each in segment.ports:
            del self._segment_of[each]
        for claim in segment.claims:
            if claim.aside == SEGMENT and claim.pair:
                claim.aside = ""
                result.pairs.append(claim.pair)
        result.gone += segment.derived
        return segment.ports

    def _form(self, first: Port, result: Regrouping) -> None:
        segment, queue, claims = _Segment({first}), [first], []
        while queue:
            for claim in self._heard_on(queue.pop()):
                claims.append(claim)
                for port in self._far_ports(claim) - segment.ports:
                    found = ({port} | self._dissolve(port, result)) - segment.ports
                    segment.ports |= found
                    queue += found
        claims.sort(key=attrgetter("number"))
        if len({(_port(each), each.said.v) for each in claims}) == len(set(map(_port, claims))):
            claims = []  # No port has a second neighbour any more.
        names = {self.shared.get(port) for port in segment.ports} - {None, ""}
        name = min(
            map(str, names), default=shortened("segment at {} {}".format(*min(segment.ports)))
        )
        self.shared.update(dict.fromkeys(segment.ports & self.shared.keys(), name))
        self._segment_of.update(dict.fromkeys(segment.ports, segment))
        switch = _switch(claims, segment.ports)
        segment.claims = [each for each in claims if switch not in (each.said.u, each.said.v)]
        for claim in segment.claims:
            assert claim.pair
            claim.aside = SEGMENT
            result.pairs.append(claim.pair)
        segment.derived = list(_derive(segment.claims, switch or name))
        result.new += segment.derived

    def _heard_on(self, port: Port) -> list[Claim]:
        return [claim for claim in self.on_port.get(port, ()) if claim.aside in ("", SEGMENT)]

    def _far_ports(self, claim: Claim) -> set[Port]:
        """A log does not name the far port, but the neighbour's own lines do."""
        assert claim.pair
        said = claim.said
        if said.v_port:
            return {(said.v, reduce_port(said.v_port))}
        ports = {port for each in claim.pair.claims if (port := _port(each)) and port[0] == said.v}
        return ports if len(ports) == 1 else ports & self.shared.keys()

    def _over_network(self, pair: Pair, claims: list[Claim]) -> list[Claim]:
        """Those that are really about a transit network which both nodes are on."""
        if not (pair.ends[0] in self._transit and pair.ends[1] in self._transit):
            return []
        near, far = (self._transit[node] for node in pair.ends)
        shared = {claim.said.v for claim in near} & {claim.said.v for claim in far}
        kinds = {claim.view.evidence for claim in claims}
        # A cable that is on record stays a link, so it must hear of its failures.
        if not shared or "inventory" in kinds or not all(link.made for link in pair.links):
            return []
        own = [claim for claim in claims if KINDS[claim.view.evidence].first_hand]
        if "topology" not in kinds:
            return own
        # The topology has a direct link too. Addresses tell which ports are on the network, and so
        # does a port with several neighbours.
        addresses = {claim.said.u_address for claim in near + far if claim.said.v in shared} - {""}
        for claim in claims:
            if claim.view.evidence == "topology":
                addresses -= {claim.said.u_address, claim.said.v_address}
        named = [c for c in own if not addresses.isdisjoint((c.said.u_address, c.said.v_address))]
        ports = {(c.said.u, cabled_port(c.said.u_port)) for c in named if c.said.u_port}
        ports |= {end for claim in own for end in _cabled_ends(claim) if end in self.shared}
        return [
            claim for claim in own if claim in named or not ports.isdisjoint(_cabled_ends(claim))
        ]


def key_of(said: Observation) -> str:
    """The key that a cable would have as a link."""
    both = said.u_port and said.v_port
    return said.key or (cable_key(said.u, said.u_port, said.v, said.v_port) if both else "")


def _port(claim: Claim) -> Port | None:
    """The port on which a node hears a neighbour, if that is what the claim is about."""
    said = claim.said
    heard = said.evidence in ("neighbor", "adjacency") and said.v and said.u_port
    return (
        (said.u, reduce_port(said.u_port)) if heard and not (said.guess or claim.origin) else None
    )


def _cabled_ends(claim: Claim) -> tuple[Port, Port]:
    said = claim.said
    return (said.u, cabled_port(said.u_port)), (said.v, cabled_port(said.v_port))


def _has_company(claim: Claim, claims: list[Claim]) -> bool:
    """Whether its observer hears this neighbour and another on the port."""
    for other in claims if claim.state == UP else ():
        if other.pair is not claim.pair and other.state == UP and other.view == claim.view:
            return True
    return False


def _is_management(claim: Claim, pair: Pair) -> bool:
    """A cable that the operator has listed or overruled counts, whatever its ports are called."""
    said = claim.said
    if not (is_management(said.u_port) or is_management(said.v_port)):
        return False
    keys = [link.ports or "" for link in pair.links if not link.made]
    keys += [key for key, counts in (pair.counts or {}).items() if counts]
    return key_of(said) not in keys and not any(
        port and port == listed
        for key in keys
        for port, listed in zip(claim.names(), ports_of_key(key), strict=False)
    )


def _repeats_port(claim: Claim, claims: list[Claim]) -> bool:
    def on_vlan(each: Claim) -> bool:
        return is_vlan(cabled_port(each.said.u_port))

    if claim.view.evidence != "neighbor" or not on_vlan(claim):
        return False
    return any(each.view == claim.view and not on_vlan(each) for each in claims)


def _switch(claims: list[Claim], ports: set[Port]) -> str:
    """The segment's own name, if LLDP shows it: a node that does not route, and is heard alone."""
    routers = {node for each in claims if each.layer == ROUTING for node in each.said[:2]}
    heard: defaultdict[Port | None, set[str]] = defaultdict(set)
    for claim in claims:
        if claim.layer != ROUTING:
            heard[_port(claim)].add(claim.said.v)
    alone = {
        node
        for port, nodes in heard.items()
        if port and port[0] in routers and len(nodes) == 1
        for node in nodes
    }
    # CDP passes through a switch that speaks only LLDP, which is then on the segment many times.
    nodes = [node for node, _ in ports]
    several = {node for node in nodes if nodes.count(node) > 2}
    found = (alone | several) - routers
    return found.pop() if len(found) == 1 else ""


def _derive(claims: list[Claim], segment: str) -> Iterator[Claim]:
    """A node's link to the segment works, in each layer, while it has a neighbour there."""
    for layer in sorted({claim.layer for claim in claims}):
        by_pair: defaultdict[Pair | None, list[Claim]] = defaultdict(list)
        for claim in claims:
            if claim.layer == layer:
                by_pair[claim.pair].append(claim)
        ups: list[Claim] = []
        downs: list[Claim] = []
        for own in by_pair.values():
            works = weigh(own).up is not False
            (ups if works else downs).extend(
                c for c, _ in standing(own) if (c.state == UP) == works
            )
        ups = _still_heard(ups, max((claim.stamp.t for claim in downs), default=0.0))
        attached = {node for claim in ups for node in claim.said[:2]}
        for claim in (*ups, *downs):
            for node, port in _ends(claim.said):
                if node != segment and (claim.state == UP or node not in attached):
                    said = Observation(node, segment, claim.state, claim.said.evidence, port)
                    view = claim.view._replace(protocol=f"\0{claim.number}")
                    yield replace(claim, said=said, view=view, aside="", pair=None, origin=claim)


def _still_heard(ups: list[Claim], failure: float) -> list[Claim]:
    """Nodes that failed together never report each other's loss. Those that spoke since are on."""
    heard = {claim.said.u for claim in ups if claim.vouched >= failure - LAST_WORDS_SECONDS}
    while more := {node for claim in _at(ups, heard) for node in claim.said[:2]} - heard:
        heard |= more
    return list(_at(ups, heard)) or ups


def _at(claims: Iterable[Claim], nodes: set[str]) -> Iterator[Claim]:
    return (claim for claim in claims if not nodes.isdisjoint(claim.said[:2]))


def _ends(said: Observation) -> tuple[Port, Port]:
    return (said.u, said.u_port), (said.v, said.v_port)
