"""Routers on a transit network, which a topology shows as a node between them.

Their logs and LLDP call such routers neighbours of each other. As links of their own, those reports
would make a second path out of the same cables.
"""

from streamcrit.formats.text.ports import cabled_port
from streamcrit.observations.claims import KINDS, Claim, Pair


class Transit:
    def __init__(self) -> None:
        # For each router that has ever been on a network: the claims that put it there.
        self._claims: dict[str, list[Claim]] = {}

    def add(self, claim: Claim) -> None:
        self._claims.setdefault(claim.said.u, []).append(claim)

    def discard(self, claim: Claim) -> None:
        self._claims[claim.said.u].remove(claim)

    def supersede(self, pair: Pair) -> None:
        """Set aside the claims about a pair that are really about a network which both are on."""
        if pair.ends[0] in self._claims and pair.ends[1] in self._claims:
            own = [c for c in pair.claims if KINDS[c.view.evidence].first_hand and not c.said.guess]
            indirect = self._over_network(pair, own)
            for claim in own:
                claim.superseded = claim in indirect

    def _over_network(self, pair: Pair, own: list[Claim]) -> list[Claim]:
        near, far = (self._claims[node] for node in pair.ends)
        shared = {claim.said.v for claim in near} & {claim.said.v for claim in far}
        kinds = {claim.view.evidence for claim in pair.claims}
        # A cable that is on record stays a link, so it must hear of its failures.
        if not shared or "inventory" in kinds or not all(link.made for link in pair.links):
            return []
        if "topology" not in kinds:
            return own
        # The topology has a direct link too. Addresses tell which ports are on the network.
        addresses = {claim.said.u_address for claim in near + far if claim.said.v in shared} - {""}
        for claim in pair.claims:
            if claim.view.evidence == "topology":
                addresses -= {claim.said.u_address, claim.said.v_address}
        named = [c for c in own if not addresses.isdisjoint((c.said.u_address, c.said.v_address))]
        ports = {_port(claim) for claim in named if claim.said.u_port}
        return [claim for claim in own if claim in named or _port(claim) in ports]


def _port(claim: Claim) -> tuple[str, str]:
    return claim.said.u, cabled_port(claim.said.u_port)
