"""The pairs and nodes that claims are about, and the events that keep the live graph in step.

Changes gather until `settle`, which weighs what they touched. A link gets an event only when its
evidence has changed, so a report that repeats itself undoes nothing.
"""

import itertools
from collections.abc import Iterable, Sequence

import numpy as np

from streamcrit.formats.text.ports import cabled_port
from streamcrit.kernels.texts import Texts
from streamcrit.live.apply import LINK_DOWN, LINK_UP, NODE_DOWN, NODE_UP, REMOVE, TICK
from streamcrit.live.batch import Batch, LinkName
from streamcrit.live.graph import LiveGraph
from streamcrit.live.incidence import FoundLink, links_at, links_between
from streamcrit.observations.claims import INVENTORY, Claim, Ends, Link, Pair
from streamcrit.observations.matching import match
from streamcrit.observations.port_claims import PortClaims, is_about_port
from streamcrit.observations.risks import Outdated, update_risks
from streamcrit.observations.transit import Transit
from streamcrit.observations.weighing import weigh, weigh_pair
from streamcrit.protocol.reports import Observation

# op, u, v, key, t, ttl
_Event = tuple[int, str, str, str, float, float]


def ends_of(said: Observation) -> Ends:
    return (said.u, said.v) if said.u < said.v else (said.v, said.u)


class Wiring:
    def __init__(self, graph: LiveGraph) -> None:
        self.graph = graph
        self.pairs: dict[Ends, Pair] = {}
        self.pairs_at: dict[str, list[Pair]] = {}
        self.ports = PortClaims()
        self.node_claims: dict[str, list[Claim]] = {}
        # The pairs at which `doubts` has to look.
        self.doubtful: dict[Pair, None] = {}
        # What has changed since the last `flush`, and may fit no link.
        self.suspects: dict[Pair | Claim, None] = {}
        self.outdated: Outdated = {}
        self._transit = Transit()
        self._numbers = itertools.count()
        self._unmatched: dict[Pair, None] = {}
        self._unwired: dict[str, set[str]] = {}
        self._unweighed: dict[Pair, None] = {}
        self._changed_nodes: dict[str, None] = {}
        self._ttls: dict[Claim, float] = {}
        self._events: list[_Event] = []
        self._risky: list[Claim] = []
        self._bereft: dict[str, None] = {}

    def load(self, observations: Iterable[Observation]) -> None:
        """Look up the links that these may be about. It must come before their claims."""
        pairs: dict[Ends, None] = {}
        nodes: dict[str, None] = {}
        for said in observations:
            if said.v and (ends := ends_of(said)) not in self.pairs and said.u != said.v:
                pairs[ends] = None
            if is_about_port(said) and said.u not in self.ports.at:
                nodes[said.u] = None
                self.ports.watch(said.u, self.pairs_at.get(said.u, ()))
        if pairs or nodes:
            self.graph.show(0.0)  # Queries may have looked past the clock.
            found = set(links_between(self.graph, list(pairs)))
            if nodes:
                at_nodes = links_at(self.graph, list(nodes))
                found.update(link for link in at_nodes if (link.u, link.v) not in self.pairs)
            self.adopt(sorted(found))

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

    def add(self, claim: Claim) -> None:
        said, claim.number = claim.said, next(self._numbers)
        if said.v:
            claim.pair = self.pair(ends_of(said))
            claim.pair.claims.append(claim)
            self.rematch(claim.pair)
        if said.transit:
            self._transit.add(claim)
            self._unmatched.update(dict.fromkeys(self.pairs_at[said.u]))
        if is_about_port(said):
            self.ports.add(claim)
            self._unwired.setdefault(said.u, set()).add(cabled_port(said.u_port))
            self.suspects[claim] = None
        elif not said.v:
            self.node_claims.setdefault(said.u, []).append(claim)
            if _only_lists_node(claim):
                self.outdated.setdefault(said.u, set())
            else:
                self._changed_nodes[said.u] = None
        if said.risks:
            self._risky.append(claim)

    def discard(self, claim: Claim) -> None:
        said = claim.said
        if not _only_lists_node(claim):
            self.touch(claim)
        if said.risks:
            self._outdate(claim, said.risks)
        if claim.pair:
            claim.pair.claims.remove(claim)
            self.rematch(claim.pair)
        if said.transit:
            self._transit.discard(claim)
            self._unmatched.update(dict.fromkeys(self.pairs_at[said.u]))
        if is_about_port(said):
            self.ports.discard(claim)
            self._unwired.setdefault(said.u, set()).add(cabled_port(said.u_port))
        elif not said.v:
            self.node_claims[said.u].remove(claim)
        claim.pair, claim.superseded = None, False

    def touch(self, claim: Claim, ttl: float | None = None) -> None:
        """Note that a claim's state has changed, or that it renews its link for `ttl` seconds."""
        if claim.pair:
            self._unweighed[claim.pair] = None
        elif not claim.said.u_port:
            self._changed_nodes[claim.said.u] = None
        if pairs := self.ports.pairs_of.get(claim):
            self._unweighed.update(dict.fromkeys(pairs))
        elif not claim.pair:
            self.suspects[claim] = None
        if ttl:
            self._ttls[claim] = ttl

    def rematch(self, pair: Pair) -> None:
        self._unmatched[pair] = None

    def leave_alone(self, node: str) -> None:
        """Make no event for a node that has been removed."""
        self._changed_nodes.pop(node, None)

    def reweigh_doubtful(self) -> None:
        self._unweighed.update(self.doubtful)

    def settle(self, t: float) -> None:
        """Turn what has changed into events at time `t`."""
        lost = self._match() if self._unmatched or self._unwired else []
        removals: list[_Event] = [(REMOVE, *name, t, np.nan) for name in lost]
        ups: list[_Event] = []
        downs: list[_Event] = []
        for node in self._changed_nodes:
            if weigh(self.node_claims[node]).up is False:
                self._events.append((NODE_DOWN, node, "", "", t, np.nan))
            else:
                ups.append((NODE_UP, node, "", "", t, np.nan))
        for pair in self._unweighed:
            self._weigh(pair, t, ups, downs)
        # In this order, a dead node is not served for a moment by its links, and a cable that
        # takes another's place makes no split in between.
        self._events += ups + downs + removals
        self._bereft.update((node, None) for name in lost for node in name[:2])
        self._unweighed, self._changed_nodes, self._ttls = {}, {}, {}

    def tick(self, t: float) -> None:
        self._events.append((TICK, "", "", "", t, np.nan))

    def flush(self) -> None:
        """Apply the events so far to the live graph."""
        for claim in self._risky:
            self._outdate(claim)
        events, outdated, bereft = self._events, self.outdated, list(self._bereft)
        self.drop_events()
        if events:
            self.graph.apply(_batch(events), 0.0)
        if outdated:
            update_risks(self.graph, outdated, self.node_claims)
        if bereft:  # A stand-in, or a neighbour's former name, goes with its last link.
            kept = {node for link in links_at(self.graph, bereft) for node in link[:2]}
            kept.update(self.graph.described(bereft), filter(self.node_claims.get, bereft))
            gone = [(node, "", "") for node in bereft if node not in kept]
            self.graph.apply(Batch.naming(REMOVE, gone), 0.0)

    def drop_events(self) -> None:
        self._events, self.outdated, self._bereft = [], {}, {}
        self._risky, self.suspects = [], {}

    def _outdate(self, claim: Claim, gone: Iterable[str] = ()) -> None:
        """Have the risks of what a claim is about looked at."""
        subjects: list[Pair | str] = [*self.ports.pairs_of.get(claim, ())]
        if claim.pair or not (claim.said.v or claim.said.u_port):
            subjects.append(claim.pair or claim.said.u)
        for subject in subjects:
            self.outdated.setdefault(subject, set()).update(gone)

    def _match(self) -> list[LinkName]:
        """Match the pairs whose claims have come or gone, and return the links that they lost."""
        self._unwire(self._unmatched)
        changed = [pair for each in self._unwired.items() for pair in self.ports.supersede(*each)]
        self._unwire(changed)
        self._unmatched.update(dict.fromkeys(changed))
        for pair in self._unmatched:
            self._transit.supersede(pair)
        lost = [(*pair.ends, link.key) for pair in self._unmatched for link in match(pair)]
        self._unweighed.update(self._unmatched)
        for node, ports in self._unwired.items():
            self._unweighed.update(dict.fromkeys(self.ports.attach(node, ports)))
        self._unmatched, self._unwired = {}, {}
        return lost

    def _unwire(self, pairs: Iterable[Pair]) -> None:
        """Have the claims about these pairs' ports handed out again."""
        for pair in pairs if self.ports.at else ():
            for node in filter(self.ports.at.__contains__, pair.ends):
                self._unwired.setdefault(node, set()).update(self.ports.locate(node, pair))

    def _weigh(self, pair: Pair, t: float, ups: list[_Event], downs: list[_Event]) -> None:
        if doubtful := bool(pair.floating):
            self.suspects[pair] = None
        for link, claims, (verdict, stamp, _) in weigh_pair(pair):
            ttl = self._ttl(claims) if self._ttls else None
            if verdict is None:
                news = link.up is None or link.verdict is False
            else:
                news = verdict != link.verdict or stamp != link.stamp or ttl is not None
            link.verdict, link.stamp = verdict, stamp
            if news:
                link.up = verdict is not False
                event = (*pair.ends, link.key, t, ttl if ttl and link.up else np.nan)
                (ups if link.up else downs).append((LINK_UP if link.up else LINK_DOWN, *event))
            if not doubtful:
                mixed = len(claims) > 1 and len({claim.state for claim in claims}) > 1
                doubtful = mixed or verdict not in (None, link.up)
        if doubtful:
            self.doubtful[pair] = None
        else:
            self.doubtful.pop(pair, None)

    def _ttl(self, claims: list[Claim]) -> float | None:
        return max((self._ttls[claim] for claim in claims if claim in self._ttls), default=None)


def _only_lists_node(claim: Claim) -> bool:
    """That an inventory has a node in service undoes no failure of it."""
    said = claim.said
    return claim.layer == INVENTORY and claim.state == "up" and not (said.v or said.u_port)


def _batch(events: Sequence[_Event]) -> Batch:
    op, u, v, key, t, ttl = zip(*events, strict=True)
    numbers = {"t": np.array(t), "ttl": np.array(ttl)}
    return Batch(np.array(op, np.uint8), Texts.pack(u + v + key), numbers, {})
