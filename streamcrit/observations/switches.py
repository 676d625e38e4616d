"""A transit network is its switch, where LLDP shows that they are one.

At least two of its routers must have that neighbour, no router with LLDP may lack it, and it must
not route itself. Failed cables count too, so that an outage changes no name. A switch with several
networks is none of them, since each is a VLAN that the others cannot reach.
"""

from collections import Counter
from collections.abc import Iterator

from streamcrit.formats.text.ports import cabled_port, is_aggregate, is_management, is_vlan
from streamcrit.observations.cabling import Cabling
from streamcrit.observations.claims import Claim
from streamcrit.observations.evidence import BGP, ROUTING
from streamcrit.observations.names import Names, given_names


class Switches:
    def __init__(self, cabling: Cabling, names: Names) -> None:
        # Each network, as its feeds call it, with the one switch that it could be.
        self.candidates: dict[str, str] = {}
        # The nodes at which claims have come or gone, until `update`.
        self.stale: set[str] = set()
        self._members: dict[str, list[Claim]] = {}
        self._cabling, self._names = cabling, names

    def add(self, claim: Claim) -> None:
        if claim.said.transit:
            self._members.setdefault(given_names(claim.said)[1], []).append(claim)
        self._note(claim)

    def discard(self, claim: Claim) -> None:
        if claim.said.transit:
            self._members[network := given_names(claim.said)[1]].remove(claim)
            if not self._members[network]:
                del self._members[network]
        self._note(claim)

    def update(self) -> None:
        claims = (claim for node in self.stale for claim in self._claims_at(node))
        networks = {given_names(claim.said)[1] for claim in claims if claim.said.transit}
        self.stale = set()
        for network in sorted(networks):
            self._examine(network)
        if networks:
            self.candidates = {n: s for n, s in self.candidates.items() if n in self._members}
            count = Counter(map(self._names.node, self.candidates.values()))
            for network in {*self.candidates, *self._names.switches}:
                switch = self.candidates.get(network, "")
                sole = switch and count[self._names.node(switch)] == 1
                self._names.set_switch(network, switch if sole else None)

    def _note(self, claim: Claim) -> None:
        if self._members and claim.said.v:
            self.stale.update(claim.said[:2])

    def _examine(self, network: str) -> None:
        members = {claim.said.u for claim in self._members[network]}
        seen = [near for node in members if (near := self._neighbors(node, network)) is not None]
        common = set.intersection(*seen) - members if seen else set()
        found = [node for node in common if self._is_switch(node, network)]
        if len(seen) > 1 and len(found) == 1:
            self.candidates[network] = found[0]
        # Half of a split network has too few routers to tell, and stays what it was.
        elif seen and found != [self._names.node(self.candidates.get(network, ""))]:
            self.candidates.pop(network, None)

    def _neighbors(self, router: str, network: str) -> set[str] | None:
        """Those that may be on its port to the network, or None if LLDP says nothing of it."""
        claims = list(self._claims_at(router))
        cables = [
            (said.v, said.u_port) if said.u == router else (said.u, said.v_port)
            for said in (claim.said for claim in claims)
            if said.evidence == "neighbor"
            if not (is_management(said.u_port) or is_management(said.v_port))
        ]
        addresses = {claim.said.u_address for claim in self._members[network]} - {""}
        ports = {
            cabled_port(said.u_port)
            for said in (claim.said for claim in claims)
            if said.evidence == "adjacency" and said.u == router
            if not addresses.isdisjoint((said.u_address, said.v_address, given_names(said)[1]))
        }
        if any(not port or is_vlan(port) or is_aggregate(port) for port in ports):
            ports = set()
        near = {far for far, port in cables if not (ports and port) or cabled_port(port) in ports}
        return near if cables else None

    def _is_switch(self, node: str, network: str) -> bool:
        """It has no adjacency, and is not another network by an alias file."""
        return is_prefix(network) and not any(
            claim.layer in (ROUTING, BGP)
            and not (claim.said.transit and claim.said.v == node and claim.said.v_given)
            for claim in self._claims_at(node)
        )

    def _claims_at(self, node: str) -> Iterator[Claim]:
        pairs = self._cabling.pairs_at.get(node, ())
        return (claim for pair in pairs for claim in pair.claims if not claim.origin)


def is_prefix(name: str) -> bool:
    """Whether it is what a routing database calls a transit network."""
    return "/" in name
