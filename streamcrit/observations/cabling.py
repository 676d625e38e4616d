"""The pairs and nodes that claims are about, and which claims belong to which of their links.

Changes gather until `match`, which leaves in `unweighed` the pairs whose verdicts may have changed.
"""

import itertools
from collections import Counter
from collections.abc import Iterable

from streamcrit.formats.text.ports import cabled_port
from streamcrit.live.graph import LiveGraph
from streamcrit.live.incidence import FoundLink, links_at, links_between
from streamcrit.observations.claims import Claim, Ends, Link, Pair, ends_of
from streamcrit.observations.matching import match
from streamcrit.observations.port_claims import PortClaims, is_about_port
from streamcrit.observations.segments import Segments
from streamcrit.protocol.reports import Observation


class Cabling:
    def __init__(self, graph: LiveGraph) -> None:
        self.pairs: dict[Ends, Pair] = {}
        self.pairs_at: dict[str, list[Pair]] = {}
        # The nodes of which every link has a pair here, and not only those that claims are about.
        self.watched: dict[str, None] = {}
        # For each node, the feeds that list all its neighbours: its topologies, and "" for LLDP.
        self.listers: dict[str, Counter[str]] = {}
        self.ports = PortClaims()
        self.segments = Segments()
        self.unweighed: dict[Pair, None] = {}
        # What has changed since `survey.arisen` last looked, and may fit no link.
        self.misfits: dict[Pair | Claim, None] = {}
        self._graph = graph
        self._numbers = itertools.count()
        self._unmatched: dict[Pair, None] = {}
        self._unwired: dict[str, set[str]] = {}

    def load(self, observations: Iterable[Observation]) -> None:
        """Look up the links that these may be about. It must come before their claims."""
        pairs: dict[Ends, None] = {}
        nodes: dict[str, None] = {}
        for said in observations:
            if said.if_known:
                continue
            if said.v and (ends := ends_of(said)) not in self.pairs and said.u != said.v:
                pairs[ends] = None
            if is_about_port(said):
                nodes[said.u] = None
                if said.u not in self.ports.at:
                    self.ports.watch(said.u, self.pairs_at.get(said.u, ()))
            nodes.update(dict.fromkeys(listed_nodes(said)))
        self.look_up(pairs, nodes)

    def look_up(self, pairs: Iterable[Ends], nodes: Iterable[str]) -> None:
        """Adopt the live graph's links between these pairs, and all those of these nodes."""
        pairs, nodes = list(pairs), [node for node in nodes if node not in self.watched]
        if pairs or nodes:
            self._graph.show(0.0)  # Queries may have looked past the clock.
            found = set(links_between(self._graph, pairs) if pairs else ())
            found.update(links_at(self._graph, nodes) if nodes else ())
            self.watched.update(dict.fromkeys(nodes))
            self.adopt(sorted(link for link in found if link[:2] not in self.pairs))

    def adopt(self, links: Iterable[FoundLink]) -> None:
        for u, v, key, up in links:
            pair = self.pair((u, v))
            pair.links.append(Link.found(key, up))
            self.rematch(pair)

    def pair(self, ends: Ends) -> Pair:
        if (pair := self.pairs.get(ends)) is None:
            pair = self.pairs[ends] = Pair(ends)
            for node in ends:
                self.pairs_at.setdefault(node, []).append(pair)
        return pair

    def next_number(self) -> int:
        return next(self._numbers)

    def add(self, claim: Claim) -> None:
        """Add a claim about a link or a port."""
        said = claim.said
        if said.v:
            claim.pair = self.pair(ends_of(said))
            claim.pair.claims.append(claim)
            self.segments.add(claim)
        if is_about_port(said):
            self.ports.add(claim)
        self.touch(claim)
        self._rewire(claim, 1)

    def discard(self, claim: Claim) -> None:
        self.touch(claim)
        self._rewire(claim, -1)
        if claim.pair:
            claim.pair.claims.remove(claim)
            self.segments.discard(claim)
        if is_about_port(claim.said):
            self.ports.discard(claim)
        claim.pair, claim.aside = None, ""

    def touch(self, claim: Claim) -> None:
        """Note that a claim's state has changed."""
        if claim.pair:
            self.unweighed[claim.pair] = None
            for each in self.segments.touch(claim):
                self.rematch(each.pair)
        if pairs := self.ports.pairs_of.get(claim):
            self.unweighed.update(dict.fromkeys(pairs))
        elif is_about_port(claim.said):
            self.misfits[claim] = None

    def rematch(self, pair: Pair | None) -> None:
        if pair:
            self._unmatched[pair] = None

    def reweigh_at(self, node: str) -> None:
        self.unweighed.update(dict.fromkeys(self.pairs_at.get(node, ())))

    def match(self) -> list[tuple[Pair, Link]]:
        """Match the pairs whose claims have come or gone, and return the links that they lost."""
        if not (self._unmatched or self._unwired or self.segments.changed):
            return []
        self._unwire(self._unmatched)
        changed = [pair for each in self._unwired.items() for pair in self.ports.supersede(*each)]
        self._unwire(changed)
        self._unmatched.update(dict.fromkeys(changed))
        for pair in self._unmatched:
            self.segments.sort_out(pair)
        if self.segments.changed:
            self._regroup()
        lost = [(pair, link) for pair in self._unmatched for link in match(pair)]
        self.unweighed.update(self._unmatched)
        for node, ports in self._unwired.items():
            self.unweighed.update(dict.fromkeys(self.ports.attach(node, ports)))
        self._unmatched, self._unwired = {}, {}
        return lost

    def _rewire(self, claim: Claim, change: int) -> None:
        """Note what it takes to add a claim, or to take it away."""
        said = claim.said
        self.rematch(claim.pair)
        if said.transit:
            self._unmatched.update(dict.fromkeys(self.pairs_at[said.u]))
        if is_about_port(said):
            self._unwired.setdefault(said.u, set()).add(cabled_port(said.u_port))
        for node in () if claim.origin else listed_nodes(said):
            lister = claim.source.name if said.evidence == "topology" else ""
            if (listers := self.listers.get(node)) is None:
                listers = self.listers[node] = Counter()
            if not listers[lister]:
                self.reweigh_at(node)
            listers[lister] += change

    def _regroup(self) -> None:
        regrouping = self.segments.regroup()
        ends = {ends_of(claim.said) for claim in regrouping.new}
        self.look_up(sorted(ends - self.pairs.keys()), ())
        for claim in regrouping.gone:
            self.discard(claim)
        for claim in regrouping.new:
            claim.number = self.next_number()
            self.add(claim)
        self._unmatched.update(dict.fromkeys(regrouping.pairs))
        self._unwire(self._unmatched)

    def _unwire(self, pairs: Iterable[Pair]) -> None:
        """Have the claims about these pairs' ports handed out again."""
        for pair in pairs if self.ports.at else ():
            for node in filter(self.ports.at.__contains__, pair.ends):
                self._unwired.setdefault(node, set()).update(self.ports.locate(node, pair))


def listed_nodes(said: Observation) -> tuple[str, ...]:
    """The nodes of which an observation's source lists every neighbour."""
    if said.evidence == "topology" and said.v:
        return said.u, said.v
    return (said.u,) if said.evidence == "neighbor" and said.v else ()
