"""Claims that name a port and no sure neighbour, and the cables on those ports."""

from bisect import insort
from collections import defaultdict
from collections.abc import Iterable, Iterator
from operator import attrgetter

from streamcrit.formats.text.ports import cabled_port, ports_of_key, reduce_port
from streamcrit.observations.claims import Cable, Claim, Pair
from streamcrit.observations.matching import gather
from streamcrit.protocol.reports import Observation

# Why a claim is set aside: its neighbour is a stand-in, and another is known on its port.
GUESS = "guess"


def is_about_port(said: Observation) -> bool:
    return bool(said.u_port) and (said.guess or not said.v)


class PortClaims:
    """`supersede` and `attach` work on some of a node's ports, and yield the pairs they changed."""

    def __init__(self) -> None:
        # By node, and then by cabled port. A node stays here once it has had one.
        self.at: dict[str, dict[str, list[Claim]]] = {}
        self.cableless: dict[Claim, None] = {}
        self.pairs_of: dict[Claim, list[Pair]] = {}
        # For the nodes in `at`: the ports that each pair names, and the pairs that name each port.
        self._named: dict[tuple[str, Pair], set[str]] = {}
        self._pairs: defaultdict[tuple[str, str], set[Pair]] = defaultdict(set)

    def add(self, claim: Claim) -> None:
        self.at[claim.said.u].setdefault(cabled_port(claim.said.u_port), []).append(claim)

    def discard(self, claim: Claim) -> None:
        self.at[claim.said.u][cabled_port(claim.said.u_port)].remove(claim)
        for cable in (cable for pair in self.pairs_of.pop(claim, ()) for cable in pair.cables):
            if claim in cable.port_claims:
                cable.port_claims.remove(claim)
        self.cableless.pop(claim, None)
        claim.aside, claim.shared = "", False

    def of(self, node: str) -> Iterator[Claim]:
        return (claim for claims in self.at.get(node, {}).values() for claim in claims)

    def watch(self, node: str, pairs: Iterable[Pair]) -> None:
        """Make room for claims about a node's ports."""
        self.at[node] = {}
        for pair in pairs:
            self.locate(node, pair)

    def locate(self, node: str, pair: Pair) -> set[str]:
        """Note the node's ports that a pair names, and return them with those that it named."""
        before = self._named.get((node, pair), set())
        after = self._named[node, pair] = _named_ports(node, pair, pair.claims)
        for port in before - after:
            self._pairs[node, port].remove(pair)
        for port in after - before:
            self._pairs[node, port].add(pair)
        return before | after

    def supersede(self, node: str, ports: set[str]) -> Iterator[Pair]:
        """Make each guess a claim about its port alone, if just one other neighbour is there."""
        guesses = [(claim, claim.pair) for claim in self._on(node, ports) if claim.pair]
        owners = _owners(node, self._pairs_on(node, ports)) if guesses else {}
        for guess, pair in guesses:
            known = owners.get(cabled_port(guess.said.u_port), set())
            aside = GUESS if len(known) == 1 and pair not in known else ""
            if guess.aside != aside:
                guess.aside = aside
                yield pair

    def attach(self, node: str, ports: set[str]) -> Iterator[Pair]:
        """Hand the claims about these ports to the cables on them."""
        pairs, claims = self._pairs_on(node, ports), dict.fromkeys(self._on(node, ports))
        cables: dict[str, list[tuple[Pair, Cable]]] = {}
        for pair in pairs:
            for cable in pair.cables:
                if cable.port_claims:
                    cable.port_claims = [each for each in cable.port_claims if each not in claims]
                for port in _ports(node, pair, cable):
                    cables.setdefault(port, []).append((pair, cable))
        for claim in claims:
            if claim.pair:
                found = cables.get(cabled_port(claim.said.u_port), []) if claim.aside else []
            elif found := cables.get(reduce_port(claim.said.u_port), []):
                self.cableless.pop(claim, None)
            else:
                self.cableless[claim] = None
            for _, cable in found:
                insort(cable.port_claims, claim, key=attrgetter("number"))
            claim.shared = len(found) > 1
            before, after = self.pairs_of.get(claim, []), [pair for pair, _ in found]
            if before != after:
                self.pairs_of[claim] = after
                yield from before + after
        for pair in pairs:
            gather(pair)

    def _on(self, node: str, ports: set[str]) -> Iterator[Claim]:
        return (claim for port in sorted(ports) for claim in self.at[node].get(port, ()))

    def _pairs_on(self, node: str, ports: set[str]) -> list[Pair]:
        """Only ports that have had claims count. The order outlasts a restart."""
        claimed = filter(self.at[node].__contains__, ports)
        pairs = {pair for port in claimed for pair in self._pairs.get((node, port), ())}
        return sorted(pairs, key=attrgetter("ends"))


def _named_ports(node: str, pair: Pair, claims: Iterable[Claim]) -> set[str]:
    side = node == pair.ends[1]
    on_file = {ports_of_key(link.ports or "")[side] for link in pair.links}
    return on_file.union(claim.names()[side] for claim in claims)


def _ports(node: str, pair: Pair, cable: Cable) -> set[str]:
    """The ports that hold the cable at `node`, and the VLANs on them that claims have named."""
    units = {reduce_port(claim.said.u_port) for claim in cable.claims if claim.said.u == node}
    return cable.ports[node == pair.ends[1]] | (units - {""})


def _owners(node: str, pairs: Iterable[Pair]) -> dict[str, set[Pair]]:
    """The pairs on each of a node's ports. No guess counts, so no guess can unsettle another."""
    owners: dict[str, set[Pair]] = {}
    for pair in pairs:
        for port in _named_ports(node, pair, (each for each in pair.claims if not each.said.guess)):
            owners.setdefault(port, set()).add(pair)
    return owners
