"""Keeping claims, links and the live graph under the names that `names` gives them.

A claim remembers what its feed called its nodes, so it follows a name from node to node. When a
node's own name becomes an alias, the node is renamed as a whole, with its links and its past.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import compress

from streamcrit.live.apply import REMOVE
from streamcrit.live.arrays import NONE
from streamcrit.live.batch import Batch
from streamcrit.live.former_names import moved_key
from streamcrit.live.renaming import moved_link
from streamcrit.observations.claims import Claim, Link, Pair
from streamcrit.observations.evidence import UP
from streamcrit.observations.ledger import Ledger, identify
from streamcrit.observations.names import given_names
from streamcrit.observations.rows import Rows
from streamcrit.observations.switches import is_prefix
from streamcrit.observations.wiring import Wiring
from streamcrit.protocol.reports import Observation

# New names can show a switch, whose name can join further nodes; but no chain is this long.
_MOST_ROUNDS = 8


class Renaming:
    def __init__(self, ledger: Ledger, wiring: Wiring, rows: Rows) -> None:
        self._ledger, self._wiring, self._rows = ledger, wiring, rows
        self._names, self._cabling, self._graph = wiring.names, wiring.cabling, wiring.graph

    def settle(self, t: float) -> None:
        """Follow the names, and then turn what has changed into events."""
        self.follow(t)
        self._wiring.settle(t)

    def follow(self, t: float) -> None:
        """Catch up with the claims that list names."""
        names, switches = self._names, self._wiring.switches
        for _ in range(_MOST_ROUNDS):
            if switches.stale and not names.stale:
                switches.update()
            if not names.stale:
                return
            self._follow(names.update(), t)

    def after_events(self, run: Batch) -> None:
        """A removal may have taken aliases along. Only the last event removes a node with some."""
        names, t = self._names, float(self._graph.state.clock)
        node, *link = run.subject(len(run) - 1)
        if run.op[-1] == REMOVE and not link and not self._graph.node_states([node])[0].known:
            self._forget_aliases(node, t)
        if names.stale:
            self.settle(t)
            self._wiring.outbox.send()

    def rename(self, batch: Batch, now: float) -> None:
        """Apply a batch of one `rename`."""
        names, graph, old, new = self._names, self._graph, batch.texts[0], batch.objects[0]["to"]
        if old == new or not graph.node_states([old])[0].known:
            graph.apply(batch, now)
            return
        if (owner := names.node(names.lapsed.pop(new, new))) not in (old, new):
            if new in graph.former.node_of:
                self._pin(owner, new, working_too=True)
                for claim in names.claims_of(new):
                    self._ledger.drop(claim)
            else:  # An address means its device.
                new, batch = owner, replace(batch, objects={0: {"to": owner}})
        self._move(old, new, batch, now)
        names.stale |= {old, new}
        t = float(graph.state.clock)
        before = names.update()
        if names.node(new) != new:  # An address gives way to the name of its device.
            before[new] = new
        self._follow(before, t, moved=old)
        self.settle(t)
        self._wiring.review(t, everything=False)
        self._wiring.outbox.send()

    def end_lapses(self, observations: Iterable[Observation]) -> None:
        """A name that its node has given up, and that is seen working, is someone else's."""
        lapsed = self._names.lapsed
        for said in observations if lapsed else ():
            for name in given_names(said) if said.state == UP and said.evidence != "device" else ():
                if name in lapsed:
                    node = self._names.node(lapsed.pop(name))
                    self._names.version += 1
                    self._pin(node, name, working_too=False)
                    self._restate([node])

    def _forget_aliases(self, node: str, t: float) -> None:
        names, ledger = self._names, self._ledger
        own = sorted({node, *names.of_node.get(node, ())})
        listing = {claim for name in own for claim in names.claims_of(name)}
        for claim in (*listing, *self._wiring.devices.about(node)):
            ledger.drop(claim)
        for name in own if ledger.sources else ():
            ledger.removals.add(("", name), t)
        names.stale.update(own)

    def _follow(self, before: dict[str, str], t: float, moved: str = "") -> None:
        """`before` has the names that mean another node now, each with the one that it meant."""
        if not before:
            return
        names, nodes = self._names, set(before.values())
        names.version += 1
        # Most of a device's addresses have never been the name of anything.
        self._wiring.outbox.send()
        used = set(compress(before, self._graph.find_nodes(list(before)) != NONE))
        indexes = self._cabling.pairs_at, self._cabling.ports.at, self._wiring.devices.feeds
        used.update(name for index in indexes for name in before if name in index)
        for name, node in before.items():
            if name in names.lapsed:
                nodes |= {former := names.lapsed.pop(name), names.node(former)}
            if name == node != moved and name in used:
                event = {"to": names.node(name), "learnt": True}
                self._move(name, names.node(name), Batch.renaming(name, event, t), 0.0)
            elif names.node(name) == name and node != moved and self._lapses(name, node):
                names.lapsed[name] = node
        self._restate(sorted(nodes))

    def _lapses(self, name: str, node: str) -> bool:
        """Whether a node has merely ceased to list a name that feeds have called it by."""
        if self._names.is_listed(name) or is_prefix(name):
            return False
        return any(name in given_names(claim.said) for claim in self._claims_at(node))

    def _claims_at(self, node: str) -> list[Claim]:
        pairs = self._cabling.pairs_at.get(node, ())
        claims = [claim for pair in pairs for claim in pair.claims if not claim.origin]
        claims += (*self._cabling.ports.of(node), *self._wiring.devices.about(node))
        return sorted(set(claims), key=lambda claim: claim.number)

    def _pin(self, node: str, name: str, *, working_too: bool) -> None:
        """What was said of a node under this name stays with the node."""
        for claim in self._claims_at(node):
            said = claim.said
            if name in given_names(said) and (working_too or claim.state != UP):
                u, v = ("" if each == name else each for each in (said.u_given, said.v_given))
                self._ledger.drop(claim)
                claim.said = said._replace(u_given=u, v_given=v)
                self._ledger.keep(claim, *identify(claim.said))

    def _restate(self, nodes: Sequence[str]) -> None:
        """Put the claims at these nodes where their names now say."""
        ledger, wiring = self._ledger, self._wiring
        claims = dict.fromkeys(claim for node in nodes for claim in self._claims_at(node))
        meant = {claim: self._names.as_meant(claim.said, sticky=True) for claim in claims}
        meant = {claim: said for claim, said in meant.items() if said != claim.said}
        for claim in meant:
            ledger.drop(claim)
        wiring.outbox.send()
        self._cabling.load(meant.values())
        for claim, said in meant.items():
            if claim.link_key:
                claim.link_key = moved_key(claim.link_key, claim.said[:2], said[:2])
            claim.said, claim.view = said, ledger.view(claim.source, said)
            ledger.keep_newer(claim)
        for node in nodes if meant else ():
            if self._names.node(node) != node:
                wiring.leave_alone(node)

    def _move(self, old: str, new: str, event: Batch, now: float) -> None:
        """Rename a node in the live graph, and in all that is kept of it here but its claims."""
        wiring, cabling, graph = self._wiring, self._cabling, self._graph
        wiring.outbox.send()
        before, after = graph.node_states([old, new])
        if before.known and (self._ledger.sources or cabling.pairs):
            cabling.look_up((), (old, new))
        if before.known and after.known and before.up != after.up:
            self._reopen(new if before.up else old)
        if before.known:
            graph.apply(event, now)
        for pair in cabling.pairs_at.get(old, ()):
            self._move_links(pair, old, new)
        if death := wiring.devices.dead.pop(old, None):
            wiring.devices.dead.setdefault(new, death)
        if old in wiring.inquest.suspects or new in wiring.devices.dead:
            wiring.inquest.suspect(new)
        cabling.segments.rename(old, new)
        if before.known or old in cabling.pairs_at:  # Most aliases have never been a node.
            wiring.rerouting.forget()
        self._ledger.rename(old, new)
        for ends in [each for each in self._rows.ambiguous if old in each]:
            t, moved = self._rows.ambiguous.pop(ends), moved_link((*ends, ""), old, new)
            self._rows.ambiguous.update({moved[:2]: t} if moved[0] != moved[1] else {})

    def _reopen(self, node: str) -> None:
        """A dead node is about to be one with a live one, so its links count as failed again."""
        wiring = self._wiring
        if wiring.devices.dead.pop(node, None):
            wiring.outbox.add(wiring.verdicts.corrections(node, float(self._graph.state.clock)))
            wiring.outbox.send()
            wiring.inquest.suspect(node)

    def _move_links(self, pair: Pair, old: str, new: str) -> None:
        links, counts, pair.links, pair.counts = pair.links, pair.counts, [], None
        self._cabling.rematch(pair)
        if new in pair.ends or not (links or counts):
            return

        def moved(key: str) -> str:
            return moved_link((*pair.ends, key), old, new)[2]

        target = self._cabling.pair(moved_link((*pair.ends, ""), old, new)[:2])
        if counts:
            target.counts = {moved(key): each for key, each in counts.items()} | (
                target.counts or {}
            )
        twins = {link.key: link for link in target.links}
        for link in links:
            link.key, link.ports = moved(link.key), link.ports and moved(link.ports)
            if twin := twins.get(link.key):
                _merge(twin, link)
            else:
                target.links.append(link)
                if link in self._wiring.rerouting.unused:
                    self._wiring.rerouting.unused[link] = target
        self._cabling.rematch(target)


def _merge(link: Link, other: Link) -> None:
    """As the live graph has merged them. Without a stamp, the link is weighed and set anew."""
    if other.up or link.up is None:
        link.up, link.verdict, link.failed = other.up, other.verdict, other.failed
    link.made, link.stamp = link.made and other.made, None
    link.ports = link.ports or other.ports
    link.name = other.name if link.name is None else link.name
