"""A program's own events, and a table's rows, on a graph that feeds also report.

Events are taken at their word. What they do to the links that claims are about is read back from
the live graph, after each *run* of events that cannot depend on each other. So the graph is the
same however a stream is cut into batches.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from streamcrit.kernels.jit import Longs
from streamcrit.kernels.texts import Texts
from streamcrit.live.apply import DESCRIBE, LINK_DOWN, LINK_UP, REMOVE, WITHDRAW
from streamcrit.live.arrays import NONE
from streamcrit.live.batch import Batch
from streamcrit.live.incidence import FoundLink, links_between
from streamcrit.observations.claims import Claim, Ends, Pair, Source
from streamcrit.observations.ledger import Ledger
from streamcrit.observations.rows import Rows
from streamcrit.observations.segments import key_of
from streamcrit.observations.weighing import weigh_pair
from streamcrit.observations.wiring import Wiring

_OVERRULE = "counts_as_path"


class _Event(NamedTuple):
    """For a node, `ends` is "" and its name."""

    place: int
    op: int
    ends: Ends
    key: str


class PlainEvents:
    def __init__(self, ledger: Ledger, wiring: Wiring, rows: Rows) -> None:
        self._ledger, self._wiring, self._rows = ledger, wiring, rows
        self._cabling, self._graph = wiring.cabling, wiring.graph
        self._hashes = 0, np.zeros(0, np.uint64)

    def apply(self, batch: Batch, now: float, notes: list[str], *, match: bool) -> None:
        graph = self._graph
        for run in self._runs(batch) if self._ledger.sources else (batch,):
            if match:
                run = self._rows.matched(run, max(now, float(graph.state.clock)), notes)
            graph.apply(run, now)
            if run.objects:
                self._overrule(run)
            new_roots = bool(self._ledger.sources and len(_roots_set(run)))
            if (events := self._touched(run)) or new_roots:
                self._follow(run, events, match=match, new_roots=new_roots)

    def _runs(self, batch: Batch) -> Iterator[Batch]:
        cuts = self._cuts(batch) if len(batch) > 1 else []
        if not cuts:
            yield batch
        for start, end in zip([0, *cuts], [*cuts, len(batch)], strict=True) if cuts else ():
            yield batch.take(np.arange(start, end))

    def _cuts(self, batch: Batch) -> list[int]:
        """A run ends before an event that could see what the feeds make of an earlier one."""
        times = np.fmax.accumulate(batch.numbers.get("t", np.zeros(len(batch))))
        cuts: set[int] = set()
        unsettled: set[Ends] = set()
        for event in self._touched(batch):
            if event.ends in unsettled or (
                unsettled and event.op != DESCRIBE and not event.ends[0]
            ):
                cuts.add(event.place)
                unsettled.clear()
            if self._may_change_cabling(event, batch):
                unsettled.add(event.ends)
                after = event.place + 1
                later = after < len(batch) and not times[after] <= times[event.place]
                if (later and not np.isnan(times[after])) or not event.ends[0]:
                    cuts.add(after)
        if self._wiring.inquest.suspects or self._wiring.routing.routers:
            roots = _roots_set(batch)
            was = self._graph.node_states([batch.texts[place] for place in roots.tolist()])
            changes = batch.numbers["root"][roots] != [each.root for each in was] if was else []
            cuts.update((roots[changes] + 1).tolist())
        return sorted(cuts - {0, len(batch)})

    def _may_change_cabling(self, event: _Event, batch: Batch) -> bool:
        """False for an event that only sets the state of what is on record, or describes a node."""
        if event.op == REMOVE or not event.ends[0]:
            return event.op == REMOVE or event.ends[1] in self._wiring.devices.dead
        pair = self._cabling.pairs.get(event.ends)
        known = pair and any(link.key == event.key and not link.made for link in pair.links)
        return not known or event.place in batch.objects or bool(pair and pair.counts)

    def _touched(self, batch: Batch) -> list[_Event]:
        """The events about a node that claims name, or about a link that they may concern."""
        cabling, devices = self._cabling, self._wiring.devices
        indexes = cabling.pairs_at, cabling.watched, devices.states
        if not (count := sum(len(index) for index in indexes)):
            return []
        if count != self._hashes[0]:  # No name ever leaves them.
            names = [name for index in indexes for name in index]
            self._hashes = count, np.sort(Texts.pack(names).hashes())
        known, hashes = self._hashes[1], batch.texts.hashes()[: 2 * len(batch)]
        hits = known[np.minimum(np.searchsorted(known, hashes), len(known) - 1)] == hashes
        places = np.flatnonzero(hits.reshape(2, -1).any(axis=0))
        some = batch.take(places)
        return [
            _Event(place, op, (u, v), key)
            for place, op, (u, v, key) in zip(
                places.tolist(), some.op.tolist(), some.links(), strict=True
            )
            if not u or (u, v) in cabling.pairs or u in cabling.watched or v in cabling.watched
        ]

    def _overrule(self, run: Batch) -> None:
        said = {place: each[_OVERRULE] for place, each in run.objects.items() if _OVERRULE in each}
        names = run.links() if said else []
        for place, word in sorted(said.items()):
            u, v, key = names[place]
            if (u, v) not in self._cabling.pairs:
                self._cabling.look_up([(u, v)], ())
            if pair := self._cabling.pairs.get((u, v)):
                counts = {each: given for each, given in (pair.counts or {}).items() if each != key}
                pair.counts = counts | ({} if word == "auto" else {key: word == "yes"}) or None

    def _follow(self, run: Batch, events: list[_Event], *, match: bool, new_roots: bool) -> None:
        """Catch up with what the events did."""
        wiring, cabling, t = self._wiring, self._cabling, float(self._graph.state.clock)
        by_pair: dict[Ends, list[_Event]] = {}
        for event in events:
            u, v = event.ends
            if event.place in run.objects and (subject := cabling.pairs.get((u, v)) if u else v):
                wiring.risks.outdate(subject)
            if event.op not in (REMOVE, WITHDRAW, DESCRIBE):
                self._ledger.removals.undo(event.ends)
            if u:
                by_pair.setdefault(event.ends, []).append(event)
            elif event.op not in (REMOVE, DESCRIBE):
                wiring.leave_alone(v)
            elif event.op == REMOVE and self._graph.find_nodes([v])[0] == NONE:
                self._forget_node(v, t)
                by_pair.update({pair.ends: [] for pair in cabling.pairs_at.get(v, ())})
        present: dict[Ends, list[FoundLink]] = {}
        for found in links_between(self._graph, list(by_pair)):
            present.setdefault(found[:2], []).append(found)
        for ends, own in by_pair.items():
            if ends in cabling.pairs or ends in present:
                self._refresh(cabling.pair(ends), present.get(ends, []), own, t, match=match)
        if by_pair or new_roots:
            wiring.rerouting.forget()
        wiring.settle(t, reroute=new_roots)
        if new_roots:
            wiring.inquest.reopen_all()
            wiring.review(t, everything=False)
        wiring.outbox.send()

    def _refresh(
        self, pair: Pair, present: list[FoundLink], events: list[_Event], t: float, *, match: bool
    ) -> None:
        last_op = {event.key: event.op for event in events if event.op != DESCRIBE}
        listed = {event.key for event in events if event.op == LINK_UP}
        unknown = {found.key: found for found in present}
        removed = [c for c in pair.claims if c.aside and last_op.get(key_of(c.said)) == REMOVE]
        for link, claims, _ in weigh_pair(pair):
            if found := unknown.pop(link.key, None):
                link.made = link.made and link.up is not None and link.key not in listed
                link.up = found.up
            elif link.up is not None or last_op.get(link.key) == REMOVE or not events:
                pair.links.remove(link)
                removed += [claim for claim in claims if claim.pair is pair]
                pair.counts = {
                    k: v for k, v in (pair.counts or {}).items() if k != link.key
                } or None
        self._cabling.adopt(unknown.values())
        self._cabling.rematch(pair)
        if events and (removed or (REMOVE in last_op.values() and not pair.links)):
            self._remove(pair, removed if pair.links else list(pair.claims), t)
        # A row's `up` does not undo a failure that a feed sees.
        set_by_word = (LINK_DOWN, WITHDRAW) if match else (LINK_UP, LINK_DOWN, WITHDRAW)
        self._wiring.verdicts.declared.update(
            link
            for link in pair.links
            if link.up is not None and last_op.get(link.key) in set_by_word
        )

    def _remove(self, pair: Pair, claims: list[Claim], t: float) -> None:
        if claims:
            cables = tuple(claim.names() for claim in claims) if pair.links else ()
            self._ledger.removals.add(pair.ends, t, cables)
        for node in pair.ends:
            self._wiring.inquest.reopen(node)
        for claim in dict.fromkeys(claim.origin or claim for claim in claims):
            if claim.pair:
                self._ledger.drop(claim)

    def _forget_node(self, node: str, t: float) -> None:
        cabling, devices = self._cabling, self._wiring.devices
        claims = [claim for pair in cabling.pairs_at.get(node, ()) for claim in pair.claims]
        claims += (*cabling.ports.of(node), *devices.states.get(node, ()))
        for claim in dict.fromkeys(claim.origin or claim for claim in claims):
            if claim.pair or not claim.said.v:
                self._ledger.drop(claim)
        if claims:
            self._ledger.removals.add(("", node), t)
        for source in list(devices.feeds.get(node, ())):
            if not _is_sole_witness(source):
                self._ledger.forget(source.name)
        devices.dead.pop(node, None)
        self._wiring.leave_alone(node)


def _is_sole_witness(source: Source) -> bool:
    """Whether it knows working links that no other feed does. They would all go with it."""
    return any(
        all(other.source is source for other in claim.pair.claims)
        and any(link.made and link.up for link in claim.pair.links)
        for claim in source.all_claims()
        if claim.pair
    )


def _roots_set(batch: Batch) -> Longs:
    """The places of the events that say whether a node is a root."""
    return np.flatnonzero(~np.isnan(batch.numbers.get("root", np.zeros(0))))
