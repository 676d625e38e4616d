"""A cable that is patched to another port is not a cable that has failed.

A port holds one cable. So a failed link is a *ghost* once LLDP sees another cable on one of its
ports. It stays if it is on record, or if its going would hide that a node has no link left.
"""

from collections.abc import Iterator, Mapping

from streamcrit.formats.text.ports import cabled_port, reduce_port
from streamcrit.observations.cabling import Cabling
from streamcrit.observations.claims import Claim, Link, Pair
from streamcrit.observations.evidence import INVENTORY, UP


class Repatching:
    def __init__(self, cabling: Cabling, notable: Mapping[Pair, None]) -> None:
        # The nodes of which LLDP has said something new, until `ghosts`.
        self.changed: set[str] = set()
        self._cabling, self._notable = cabling, notable

    def note(self, claim: Claim) -> None:
        if claim.said.evidence == "neighbor":
            self.changed.update(claim.said[:2])

    def ghosts(self) -> list[Claim]:
        """The claims about cables that have moved. The links must be up to date."""
        nodes, self.changed = self.changed, set()
        pairs = {
            pair
            for node in (nodes if self._notable else ())
            for pair in self._cabling.pairs_at.get(node, ())
            if pair in self._notable
        }
        found = {claim for pair in pairs for claim in self._ghosts_of(pair)}
        return sorted(found, key=lambda claim: claim.number)

    def _ghosts_of(self, pair: Pair) -> Iterator[Claim]:
        if any(claim.layer == INVENTORY for claim in pair.claims):
            return
        for link in pair.links:
            lost = [claim for claim in link.claims if _is_cable(claim) and claim.state != UP]
            for old in lost if link.made and all(map(self._is_linked, pair.ends)) else ():
                for new in self._successors(old, pair):
                    yield old
                    yield from _lost_with(old, new, link, pair)

    def _is_linked(self, node: str) -> bool:
        links = (link for pair in self._cabling.pairs_at[node] for link in pair.links)
        return any(link.verdict and not link.idle for link in links)

    def _successors(self, old: Claim, pair: Pair) -> Iterator[Claim]:
        """The cables that have come onto one of its ports since it was last seen."""
        if (old.said.u, reduce_port(old.said.u_port)) in self._cabling.segments.shared:
            return
        pairs = {each for node in pair.ends for each in self._cabling.pairs_at[node]}
        for new in (claim for each in pairs for claim in each.claims):
            if _is_cable(new) and new.state == UP and new.stamp.t > old.last_up:
                common = _ends(old) & _ends(new)
                # A node knows its own ports, and only hears what its neighbour calls the others.
                if new.pair is pair:
                    sure = new.view == old.view and len(_ends(old)) == len(_ends(new)) == 2
                else:
                    sure = any(node in (old.said.u, new.said.u) for node, _ in common)
                if sure and len(common) == 1:
                    yield new


def _lost_with(old: Claim, new: Claim, link: Link, pair: Pair) -> Iterator[Claim]:
    """Between the same two nodes, an adjacency that failed has to come up again by itself."""
    vacated = _ends(old) - _ends(new)
    for claim in pair.claims:
        gone = not vacated.isdisjoint(_ends(claim)) or (
            new.pair is not pair and claim in link.claims
        )
        if gone and claim.state != UP and not claim.origin:
            yield claim


def _is_cable(claim: Claim) -> bool:
    return claim.said.evidence == "neighbor" and not (claim.aside or claim.origin)


def _ends(claim: Claim) -> set[tuple[str, str]]:
    said = claim.said
    ends = (said.u, said.u_port), (said.v, said.v_port)
    return {(node, cabled_port(port)) for node, port in ends if port}
