"""Claims that name a port and no sure neighbour, and the cables on those ports."""

from collections.abc import Iterable, Iterator, Sequence

from streamcrit.formats.text.ports import cabled_port, ports_of_key, reduce_port
from streamcrit.observations.claims import Cable, Claim, Pair
from streamcrit.observations.matching import gather
from streamcrit.protocol.reports import Observation


def is_about_port(said: Observation) -> bool:
    return bool(said.u_port) and (said.guess or not said.v)


class PortClaims:
    """`supersede` and `attach` take all the pairs of a node, and yield those that they changed."""

    def __init__(self) -> None:
        # By node, and then by reduced port. A node stays here once it has had one.
        self.at: dict[str, dict[str, list[Claim]]] = {}
        self.cableless: dict[Claim, None] = {}
        self.pairs_of: dict[Claim, list[Pair]] = {}

    def add(self, claim: Claim) -> None:
        ports = self.at.setdefault(claim.said.u, {})
        ports.setdefault(reduce_port(claim.said.u_port), []).append(claim)

    def discard(self, claim: Claim) -> None:
        self.at[claim.said.u][reduce_port(claim.said.u_port)].remove(claim)
        self.pairs_of.pop(claim, None)
        self.cableless.pop(claim, None)
        claim.superseded = claim.shared = False

    def of(self, node: str) -> Iterator[Claim]:
        return (claim for claims in self.at.get(node, {}).values() for claim in claims)

    def supersede(self, node: str, pairs: Sequence[Pair]) -> Iterator[Pair]:
        """Make each guess a claim about its port alone, if just one other neighbour is there."""
        guesses = [(claim, claim.pair) for claim in self.of(node) if claim.pair]
        owners = _owners(node, pairs) if guesses else {}
        for guess, pair in guesses:
            known = owners.get(cabled_port(guess.said.u_port), set())
            if guess.superseded != (len(known) == 1 and pair not in known):
                guess.superseded = not guess.superseded
                yield pair

    def attach(self, node: str, pairs: Sequence[Pair]) -> Iterator[Pair]:
        """Hand the claims about a node's ports to the cables on those ports."""
        cables: dict[str, list[tuple[Pair, Cable]]] = {}
        for pair in pairs:
            for cable in pair.cables:
                if cable.port_claims:
                    cable.port_claims = [each for each in cable.port_claims if each.said.u != node]
                for port in _ports(node, pair, cable):
                    cables.setdefault(port, []).append((pair, cable))
        for port, claims in self.at[node].items():
            for claim in claims:
                if claim.pair:
                    found = cables.get(cabled_port(port), []) if claim.superseded else []
                elif found := cables.get(port, []):
                    self.cableless.pop(claim, None)
                else:
                    self.cableless[claim] = None
                for _, cable in found:
                    cable.port_claims.append(claim)
                claim.shared = len(found) > 1
                before, after = self.pairs_of.get(claim, []), [pair for pair, _ in found]
                if before != after:
                    self.pairs_of[claim] = after
                    yield from before + after
        for pair in pairs:
            gather(pair)


def _ports(node: str, pair: Pair, cable: Cable) -> set[str]:
    """The ports that hold the cable at `node`, and the VLANs on them that claims have named."""
    units = {reduce_port(claim.said.u_port) for claim in cable.claims if claim.said.u == node}
    return cable.ports[node == pair.ends[1]] | (units - {""})


def _owners(node: str, pairs: Iterable[Pair]) -> dict[str, set[Pair]]:
    """The pairs on each of a node's ports. No guess counts, so no guess can unsettle another."""
    owners: dict[str, set[Pair]] = {}
    for pair in pairs:
        side = node == pair.ends[1]
        ports = [claim.names()[side] for claim in pair.claims if not claim.said.guess]
        for port in ports + [ports_of_key(link.ports or "")[side] for link in pair.links]:
            owners.setdefault(port, set()).add(pair)
    return owners
