"""The pairs and nodes that claims are about, and the events that keep the live graph in step.

Changes gather until `settle`, which weighs what they touched. A link gets an event only when its
evidence has changed, so a report that repeats itself undoes nothing.
"""

import functools
import itertools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from streamcrit.formats.text.ports import cabled_port, ports_of_key, reduce_port
from streamcrit.kernels.texts import Texts
from streamcrit.live.apply import LINK_DOWN, LINK_UP, NODE_DOWN, NODE_UP, REMOVE, TICK
from streamcrit.live.batch import Batch
from streamcrit.live.graph import LiveGraph
from streamcrit.live.incidence import FoundLink, links_at, links_between
from streamcrit.observations.claims import Cable, Claim, Ends, Link, Pair
from streamcrit.observations.matching import gather, match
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
        # For each node that has claims about its ports: those claims, by the reduced port.
        self.port_claims: dict[str, dict[str, list[Claim]]] = {}
        self.node_claims: dict[str, list[Claim]] = {}
        # Where `doubts` has to look: these pairs, and the claims about ports that have no cable.
        self.doubtful: dict[Pair, None] = {}
        self.cableless: dict[Claim, None] = {}
        # Those of them that have changed since the last `flush`.
        self.suspects: dict[Pair | Claim, None] = {}
        self._numbers = itertools.count()
        self._unmatched: dict[Pair, None] = {}
        self._unwired: dict[str, None] = {}
        self._unweighed: dict[Pair, None] = {}
        self._changed_nodes: dict[str, None] = {}
        self._attached: dict[Claim, list[Pair]] = {}
        self._ttls: dict[Claim, float] = {}
        self._events: list[_Event] = []
        self._described: list[dict[str, object]] = []
        self._risky: set[Claim] = set()
        self._bereft: dict[str, None] = {}

    def load(self, observations: Iterable[Observation]) -> None:
        """Look up the links that these may be about. It must come before their claims."""
        pairs: dict[Ends, None] = {}
        nodes: dict[str, None] = {}
        for said in observations:
            if said.v and (ends := ends_of(said)) not in self.pairs and said.u != said.v:
                pairs[ends] = None
            if said.u_port and (said.guess or not said.v) and said.u not in self.port_claims:
                nodes[said.u], self.port_claims[said.u] = None, {}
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
        if said.u_port and (said.guess or not said.v):
            ports = self.port_claims.setdefault(said.u, {})
            ports.setdefault(reduce_port(said.u_port), []).append(claim)
            self._unwired[said.u] = None
        elif not said.v:
            self.node_claims.setdefault(said.u, []).append(claim)
            self._changed_nodes[said.u] = None
        if said.risks is not None:
            self._risky.add(claim)

    def discard(self, claim: Claim) -> None:
        said = claim.said
        self.touch(claim)
        if claim.pair:
            claim.pair.claims.remove(claim)
            self.rematch(claim.pair)
        if said.u_port and (said.guess or not said.v):
            self.port_claims[said.u][reduce_port(said.u_port)].remove(claim)
            self._unwired[said.u] = None
            self._attached.pop(claim, None)
            self.cableless.pop(claim, None)
        elif not said.v:
            self.node_claims[said.u].remove(claim)
        claim.pair, claim.superseded, claim.shared = None, False, False

    def touch(self, claim: Claim, ttl: float | None = None) -> None:
        """Note that a claim's state has changed, or that it renews its link for `ttl` seconds."""
        if claim.pair:
            self._unweighed[claim.pair] = None
        elif not claim.said.u_port:
            self._changed_nodes[claim.said.u] = None
        if claim in self._attached:
            self._unweighed.update(dict.fromkeys(self._attached[claim]))
        if claim in self.cableless:
            self.suspects[claim] = None
        if ttl:
            self._ttls[claim] = ttl

    def rematch(self, pair: Pair) -> None:
        self._unmatched[pair] = None

    def leave_alone(self, node: str) -> None:
        """Make no event for a node that has been removed."""
        self._changed_nodes.pop(node, None)

    def guesses(self) -> Iterator[Claim]:
        """The claims whose neighbour is a stand-in."""
        claims = (
            claim
            for ports in self.port_claims.values()
            for each in ports.values()
            for claim in each
        )
        return (claim for claim in claims if claim.pair and not claim.superseded)

    def reweigh_doubtful(self) -> None:
        self._unweighed.update(self.doubtful)

    def settle(self, t: float) -> None:
        """Turn what has changed into events at time `t`."""
        removals: list[_Event] = []
        while self._unmatched or self._unwired:
            pairs, self._unmatched = self._unmatched, {}
            for pair in pairs:
                removals += [(REMOVE, *pair.ends, link.key, t, np.nan) for link in match(pair)]
                self._unweighed[pair] = None
                for node in pair.ends:
                    if node in self.port_claims:
                        self._unwired[node] = None
            nodes, self._unwired = self._unwired, {}
            for node in nodes:
                self._wire(node)
        ups: list[_Event] = []
        downs: list[_Event] = []
        for pair in self._unweighed:
            self._weigh(pair, t, ups, downs)
        for node in self._changed_nodes:
            up = weigh(self.node_claims[node]).up is not False
            (ups if up else downs).append((NODE_UP if up else NODE_DOWN, node, "", "", t, np.nan))
        # In this order, a cable that takes another's place makes no split in between.
        self._events += ups + downs + removals
        self._bereft.update((node, None) for event in removals for node in event[1:3])
        self._unweighed, self._changed_nodes, self._ttls = {}, {}, {}

    def tick(self, t: float) -> None:
        self._events.append((TICK, "", "", "", t, np.nan))

    def flush(self) -> None:
        """Apply the events so far to the live graph."""
        events, described, bereft = self._events, self._described, list(self._bereft)
        self.drop_events()
        if events:
            self.graph.apply(_batch(events), 0.0)
        if described:
            self.graph.apply(Batch.of(described), 0.0)
        if bereft:  # A stand-in, or a neighbour's former name, goes with its last link.
            kept = {node for link in links_at(self.graph, bereft) for node in link[:2]}
            kept.update(self.graph.looks.keys() & bereft, filter(self.node_claims.get, bereft))
            gone = [(node, "", "") for node in bereft if node not in kept]
            self.graph.apply(Batch.naming(REMOVE, gone), 0.0)

    def drop_events(self) -> None:
        self._events, self._described, self._bereft = [], [], {}
        self._risky, self.suspects = set(), {}

    def _wire(self, node: str) -> None:
        """Hand the claims about a node's ports to the cables on those ports."""
        cables: dict[str, list[tuple[Pair, Cable]]] = {}
        pairs = self.pairs_at.get(node, [])
        for pair in pairs:
            for cable in pair.cables:
                if cable.port_claims:
                    cable.port_claims = [each for each in cable.port_claims if each.said.u != node]
                for port in _ports_at(node, pair, cable):
                    cables.setdefault(port, []).append((pair, cable))
        owners = functools.cache(lambda: _port_owners(node, pairs))
        for port, claims in self.port_claims[node].items():
            for claim in claims:
                if claim.pair:
                    held = cabled_port(port)
                    self._supersede(
                        claim, claim.pair, owners().get(held, set()), cables.get(held, [])
                    )
                else:
                    self._attach(claim, cables.get(port, []))
                    if port in cables:
                        self.cableless.pop(claim, None)
                    elif claim not in self.cableless:
                        self.cableless[claim] = self.suspects[claim] = None
        for pair in pairs:
            gather(pair)

    def _supersede(
        self, guess: Claim, own: Pair, owners: set[Pair], cables: Sequence[tuple[Pair, Cable]]
    ) -> None:
        """Make a guess a claim about its port, if just one other neighbour is known there."""
        superseded = len(owners) == 1 and own not in owners
        if superseded != guess.superseded:
            guess.superseded = superseded
            self.rematch(own)
        self._attach(guess, [each for each in cables if superseded and each[0] in owners])

    def _attach(self, claim: Claim, cables: Sequence[tuple[Pair, Cable]]) -> None:
        for _, cable in cables:
            cable.port_claims.append(claim)
        claim.shared = len(cables) > 1
        pairs = [pair for pair, _ in cables]
        if pairs != (before := self._attached.get(claim, [])):
            self._attached[claim] = pairs
            self._unweighed.update(dict.fromkeys(before + pairs))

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
            if self._risky:
                self._describe(pair, link, claims)
            if not doubtful:
                unseen = not claims and bool(pair.claims)
                mixed = len(claims) > 1 and len({claim.state for claim in claims}) > 1
                doubtful = unseen or mixed or verdict not in (None, link.up)
        if doubtful:
            self.doubtful[pair] = None
        else:
            self.doubtful.pop(pair, None)

    def _ttl(self, claims: list[Claim]) -> float | None:
        return max((self._ttls[claim] for claim in claims if claim in self._ttls), default=None)

    def _describe(self, pair: Pair, link: Link, claims: list[Claim]) -> None:
        if not self._risky.isdisjoint(claims):
            risks = sorted({risk for claim in claims for risk in claim.said.risks or ()})
            u, v = pair.ends
            event = {"op": "describe", "u": u, "v": v, "key": link.key, "risks": risks}
            self._described.append(dict(event))


def _ports_at(node: str, pair: Pair, cable: Cable) -> set[str]:
    """The ports that hold the cable at `node`, and the VLANs on them that claims have named."""
    units = {reduce_port(claim.said.u_port) for claim in cable.claims if claim.said.u == node}
    return cable.ports[node == pair.ends[1]] | (units - {""})


def _port_owners(node: str, pairs: Iterable[Pair]) -> dict[str, set[Pair]]:
    """The pairs on each of a node's ports. No guess counts, so no guess can unsettle another."""
    owners: dict[str, set[Pair]] = {}
    for pair in pairs:
        side = node == pair.ends[1]
        ports = [claim.names()[side] for claim in pair.claims if not claim.said.guess]
        for port in ports + [ports_of_key(link.ports or "")[side] for link in pair.links]:
            owners.setdefault(port, set()).add(pair)
    return owners


def _batch(events: Sequence[_Event]) -> Batch:
    op, u, v, key, t, ttl = zip(*events, strict=True)
    numbers = {"t": np.array(t), "ttl": np.array(ttl)}
    return Batch(np.array(op, np.uint8), Texts.pack(u + v + key), numbers, {})
