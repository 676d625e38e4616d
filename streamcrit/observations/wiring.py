"""From changes of claims to the events that keep the live graph in step.

Changes gather until `settle`, which weighs what they touched. `review` then sees to the nodes that
may be dead, and to what changes merely because polls go on saying the same.
"""

from streamcrit.live.apply import LINK_DOWN, LINK_UP, NODE_DOWN, NODE_UP, REMOVE
from streamcrit.live.batch import Batch, LinkName
from streamcrit.live.graph import LiveGraph
from streamcrit.live.incidence import links_at
from streamcrit.observations.cabling import Cabling
from streamcrit.observations.claims import Claim, Link, Pair, Source
from streamcrit.observations.devices import Devices
from streamcrit.observations.evidence import INVENTORY, UP
from streamcrit.observations.inquest import Inquest
from streamcrit.observations.names import Names
from streamcrit.observations.outbox import Event, Outbox
from streamcrit.observations.repatching import Repatching
from streamcrit.observations.rerouting import Rerouting
from streamcrit.observations.risks import Risks
from streamcrit.observations.routing import Routing
from streamcrit.observations.switches import Switches
from streamcrit.observations.verdicts import Verdicts
from streamcrit.observations.weighing import weigh_pair

# Polls that repeat themselves lead to a review of all that is open at most this often.
_REVIEW_SECONDS = 1.0
# The order of the events of one moment. So a dead node is not served for a moment by its links, and
# a cable that takes another's place makes no split in between.
_ORDER = (NODE_DOWN, NODE_UP, LINK_UP, LINK_DOWN, REMOVE)
# A change can make a neighbour dead or alive in turn, but this is more than any chain needs.
_MOST_ROUNDS = 16


class Wiring:
    def __init__(self, graph: LiveGraph) -> None:
        self.graph = graph
        self.outbox = Outbox(graph)
        self.cabling = Cabling(graph)
        self.names = Names(graph.former)
        self.switches = Switches(self.cabling, self.names)
        self.routing = Routing()
        self.devices = Devices(self.cabling.pairs_at)
        self.risks = Risks(self.cabling, self.devices.states)
        self.verdicts = Verdicts(self.cabling, self.routing, self.devices)
        self.repatching = Repatching(self.cabling, self.verdicts.notable)
        self.rerouting = Rerouting(graph, self.outbox, self.cabling, self.routing)
        self.inquest = Inquest(graph, self.outbox, self.cabling, self.devices, self.verdicts)
        # When all that is open was last reviewed.
        self.reviewed = 0.0
        # Until the first report: whether the links were stored under earlier rules, and those of
        # them for which today's have no place.
        self.outdated = False
        self.surplus: list[LinkName] = []
        # The nodes whose own claims have changed.
        self._restated: dict[str, None] = {}

    def hear(self, source: Source, node: str) -> None:
        """A source has reported from this node, or from none."""
        if node != source.node:
            if source.node:
                self.devices.feeds[source.node].remove(source)
            if node:
                self.devices.feeds.setdefault(node, []).append(source)
            # Only a routing database says whose its addresses are.
            relisted = list(source.all_claims()) if bool(node) != bool(source.node) else []
            source.node = node
            for claim in relisted:
                self.names.discard(claim)
                self.names.add(claim)
            self.routing.stale |= any(map(_is_about_routing, source.all_claims()))
        self.inquest.reopen(node)

    def add(self, claim: Claim) -> None:
        claim.number = self.cabling.next_number()
        self.names.add(claim)
        if claim.said.evidence == "device":
            return
        self.switches.add(claim)
        self.repatching.note(claim)
        if _is_about_routing(claim):
            self.routing.add(claim)
        if claim.said.v or claim.said.u_port:
            self.cabling.add(claim)
        else:
            self.devices.claims_like(claim).append(claim)
            if not _only_lists_node(claim):
                self.touch(claim)
        self.risks.add(claim)

    def discard(self, claim: Claim) -> None:
        self.names.discard(claim)
        if claim.said.evidence == "device":
            return
        self.switches.discard(claim)
        self.risks.discard(claim)
        if _is_about_routing(claim):
            self.routing.discard(claim)
        if claim.said.v or claim.said.u_port:
            self.cabling.discard(claim)
        else:
            self.devices.claims_like(claim).remove(claim)
            if not _only_lists_node(claim):
                self.touch(claim)

    def touch(self, claim: Claim, ttl: float | None = None) -> None:
        """Note that a claim's state has changed, or that it renews its link for `ttl` seconds."""
        said = claim.said
        self.names.touch(claim)
        if said.evidence == "device":
            return
        if said.v or said.u_port:
            self.cabling.touch(claim)
            self.repatching.note(claim)
        elif said.evidence == "router":
            self.routing.stale = True
        elif said.evidence != "answer":
            self._restated[said.u] = None
        elif claim.state == UP and claim.last_up:
            self.inquest.returned[said.u] = None
        self.inquest.reopen(said.u)
        if ttl:
            self.verdicts.ttls[claim] = ttl

    def leave_alone(self, node: str) -> None:
        """A program has set or removed a node, and is taken at its word."""
        self._restated.pop(node, None)
        if node in self.cabling.pairs_at:
            self.rerouting.forget()
        self.inquest.acquit(node)

    def settle(self, t: float, *, reroute: bool = True) -> None:
        """Turn what has changed into events at time `t`."""
        cabling, verdicts = self.cabling, self.verdicts
        surplus = cabling.match()
        if self.routing.stale or self._restated:
            self.rerouting.forget()
        for node in self.routing.refresh() if self.routing.stale else ():
            cabling.reweigh_at(node)
        news = {link: pair for pair in cabling.unweighed for link in verdicts.update(pair, t)}
        nodes = {node: self.devices.is_up(node) for node in self._restated}
        for link, pair in news.items():
            if link.up is not verdicts.wanted(pair, link):
                self._note_change(pair, link)
        for pair, _ in surplus:
            self.rerouting.note_change(pair)
            for node in pair.ends:
                self.inquest.reopen(node)
        # Unused links go first, so that an incident is blamed on the link that failed.
        rerouted = self.rerouting.update(news, nodes) if reroute else {}
        verdicts.notable.update(dict.fromkeys(rerouted.values()))
        events = [Event(NODE_UP if up else NODE_DOWN, t, node) for node, up in nodes.items()]
        for link, pair in (rerouted | news).items():
            events += verdicts.events(pair, link, t)
        events += (Event(REMOVE, t, *pair.ends, link.key) for pair, link in surplus)
        self.outbox.add(sorted(events, key=lambda event: _ORDER.index(event.op)))
        for node in (node for pair in verdicts.turned for node in pair.ends):
            self.inquest.suspect(node)
        cabling.unweighed, self._restated = {}, {}
        verdicts.clear()
        bereft = [node for event in events if event.op == REMOVE for node in (event.u, event.v)]
        if bereft or self.risks.outdated:
            self._tidy(list(dict.fromkeys(bereft)))

    def review(self, t: float, *, everything: bool) -> None:
        """With `everything`, what has not changed is looked at too, if that is due."""
        if everything and not 0 <= t - self.reviewed < _REVIEW_SECONDS:
            self.reviewed = t
            self.inquest.believe_answers(t)
            self.cabling.unweighed.update(self.verdicts.contested)
            self.settle(t)
            self.inquest.reopen_all()
        for _ in range(_MOST_ROUNDS):
            if not (changed := self.inquest.hold(t)):
                break
            for pair in (pair for node in changed for pair in self.cabling.pairs_at[node]):
                self.rerouting.note_change(pair)
            self.settle(t)
        self.inquest.drop_due()

    def catch_up(self, t: float) -> None:
        """Apply today's rules to links that were stored under earlier ones."""
        self.cabling.unweighed.update(dict.fromkeys(self.cabling.pairs.values()))
        self.settle(t)
        self.outbox.add(Event(REMOVE, t, *link) for link in self.surplus)
        self._tidy(sorted({node for link in self.surplus for node in link[:2]}))
        self.outdated, self.surplus = False, []

    def resume(self) -> None:
        """Work out what a checkpoint leaves out, and change neither a verdict nor the graph."""
        cabling = self.cabling
        self.surplus += ((*pair.ends, link.key) for pair, link in cabling.match())
        self.routing.refresh()
        for pair in cabling.pairs.values():
            self.verdicts.file(pair, weigh_pair(pair))
        cabling.unweighed, cabling.misfits, self._restated = {}, {}, {}
        self.risks.clear()
        self.repatching.changed.clear()

    def _note_change(self, pair: Pair, link: Link) -> None:
        self.rerouting.note_change(pair)
        if link.up is None and any(claim.said.risks for claim in link.claims):
            self.risks.outdate(pair)

    def _tidy(self, bereft: list[str]) -> None:
        """Update risks, and remove the nodes that have gone with their last link.

        Such a node is a stand-in, a neighbour's former name, or one on a management network.
        """
        self.outbox.send()
        self.risks.update(self.graph)
        if bereft:
            kept = {node for link in links_at(self.graph, bereft) for node in link[:2]}
            kept.update(self.graph.described(bereft), filter(self.devices.states.get, bereft))
            gone = [node for node in bereft if node not in kept]
            self.graph.apply(Batch.naming(REMOVE, [(node, "", "") for node in gone]), 0.0)
            for node in gone:
                self.devices.dead.pop(node, None)


def _is_about_routing(claim: Claim) -> bool:
    evidence = claim.view.evidence
    return evidence == "router" or (evidence == "topology" and bool(claim.said.v))


def _only_lists_node(claim: Claim) -> bool:
    """That an inventory has a node in service undoes no failure of it."""
    return claim.layer == INVENTORY and claim.state == UP
