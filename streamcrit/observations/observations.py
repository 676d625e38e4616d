"""The observations of all feeds, as the engine sees them."""

from collections.abc import Callable, Iterable, Iterator, KeysView, Mapping, Sequence
from typing import Any

import numpy as np

from streamcrit.kernels.texts import Texts
from streamcrit.live.apply import LINK_UP, REMOVE
from streamcrit.live.arrays import NONE
from streamcrit.live.batch import Batch, LinkName
from streamcrit.live.graph import LiveGraph
from streamcrit.live.incidence import FoundLink, links_between
from streamcrit.observations import doubts, namesakes, saving
from streamcrit.observations.claims import Ends, Pair
from streamcrit.observations.ledger import Ledger
from streamcrit.observations.rows import Rows
from streamcrit.observations.unseen import unseen_links
from streamcrit.observations.weighing import weigh_pair
from streamcrit.observations.wiring import Wiring
from streamcrit.protocol.reports import Observation, Report

# A topology that was read once vouches for its links for this many seconds.
_ONE_OFF_SECONDS = 60
# In a graph of more nodes, only what feeds report is searched for doubts, and not the graph itself.
_NODES_COMPARED = 200_000


class Observations:
    """Every change to the live graph goes through `report` or `apply`, to keep the two in step."""

    def __init__(self, graph: LiveGraph) -> None:
        self._graph = graph
        self._wiring = Wiring(graph)
        self._ledger = Ledger(self._wiring)
        self._rows = Rows(self._wiring)
        self._watched = 0, np.zeros(0, np.uint64)

    @property
    def size(self) -> int:
        return self._ledger.size

    @property
    def sources(self) -> KeysView[str]:
        return self._ledger.sources.keys()

    @property
    def in_use(self) -> bool:
        """False only while events that are no reports or rows cannot change anything here."""
        return bool(self._ledger.sources or self._wiring.pairs or self._rows.ambiguous)

    def unknown(self, reports: Iterable[Report]) -> Iterator[Observation]:
        """The observations that would be new claims."""
        for report in reports:
            yield from (
                said for said in report.observations if not self._ledger.find(report.source, said)
            )

    def links_for(self, observations: Iterable[Observation]) -> list[LinkName]:
        """Names for the most nodes and links that new claims could add."""
        return [
            (said.u, said.v, f"\0{number}") if said.v else (said.u, "", "")
            for number, said in enumerate(observations)
            if said.v or not said.u_port
        ]

    def shortened(self, report: Report) -> Report:
        """A full report without its observations, if they are those of the last."""
        source = self._ledger.sources.get(report.source)
        plain = report.is_whole and not report.ttl
        if plain and source and source.listing == report.observations:
            return report._replace(observations=(), repeated=True)
        return report

    def report(self, reports: Sequence[Report], now: float, notes: list[str]) -> None:
        """Apply reports. `notes` gets what their feed should tell its operator."""
        ledger, wiring, state = self._ledger, self._wiring, self._graph.state
        wiring.load(said for report in reports for said in report.observations)
        serial, clock = ledger.serial, float(state.clock)
        # The changes so far take effect at `moment`.
        moment = clock

        def reach(t: float) -> float:
            nonlocal moment
            if t > moment:
                wiring.settle(moment)
                moment = t
            return t

        for report in reports:
            made = max(now, moment) if report.t is None else report.t
            if report.forget:
                reach(made)
                ledger.forget(report.source)
                continue
            source = ledger.hear(report, max(now, moment, made))
            if report.fault:
                notes.append(f"left out as malformed: {report.fault}")
            if report.full:
                ledger.replace(source, report, reach(made))
            else:
                for said in report.observations:
                    t = made if said.t is None else said.t
                    ledger.record(source, said, t if t <= moment else reach(t), report.ttl)
        if self._mappers_changed(max(now, moment)):
            reach(now)
            wiring.reweigh_doubtful()
        wiring.settle(moment)
        if moment > clock:
            wiring.tick(moment)
        notes += doubts.arisen(wiring, serial)
        wiring.flush()
        self._graph.state.stale += ledger.stale
        ledger.stale = 0

    def apply(self, batch: Batch, now: float, notes: list[str], *, match: bool = False) -> None:
        """Apply ordinary events. With `match` they are rows of a table."""
        if match:
            batch = self._rows.matched(batch, max(now, float(self._graph.state.clock)), notes)
        self._graph.apply(batch, now)
        if touched := self._touched(batch):
            self._follow(touched, described=bool(batch.looks))

    def unclaimed(self, source: str, links: Iterable[LinkName]) -> list[LinkName]:
        """Those of these links that a source says nothing about."""
        claimed = {
            (*pair.ends, link.key)
            for pair in filter(None, {self._wiring.pairs.get(link[:2]) for link in links})
            for link, claims, _ in weigh_pair(pair)
            if any(claim.source.name == source for claim in claims)
        }
        return sorted(link for link in links if link not in claimed)

    def plan_sources(self, top: int | None) -> Callable[[], dict[str, Any]]:
        """Copy what `sources` needs, and return the rest of the work, which any thread may do."""
        ledger, graph = self._ledger, self._graph
        reply = doubts.survey(ledger, self._wiring, self._rows, top)
        claims = [
            (claim.said, claim.state, claim.stamp[0], name)
            for name, source in ledger.sources.items()
            for claim in ledger.claims(source)
        ]
        if graph.state.nodes > _NODES_COMPARED:
            excerpt = graph.excerpt(np.zeros(0, np.int32))
        else:
            excerpt = graph.excerpt_all() if claims else graph.excerpt(graph.all_nodes())

        def finish() -> dict[str, Any]:
            alike = namesakes.similar(excerpt.names.tolist(), (claim[0] for claim in claims))
            unseen = unseen_links(excerpt, claims) if claims else []
            return doubts.completed(reply, unseen, alike, top)

        return finish

    def set_clock_back(self, now: float) -> None:
        self._ledger.set_clock_back(now)
        for link in (link for pair in self._wiring.pairs.values() for link in pair.links):
            link.stamp = link.stamp and (min(link.stamp[0], now), *link.stamp[1:])

    def capture(self) -> dict[str, Any]:
        return saving.capture(self._ledger, self._wiring, self._rows)

    def restore(self, saved: Mapping[str, Any]) -> None:
        saving.restore(saved, self._ledger, self._wiring, self._rows)

    def _mappers_changed(self, now: float) -> bool:
        """Whether a source of topologies has gone quiet, or is back."""
        changed = False
        for source in self._ledger.mappers:
            recent = source.every is not None or now - source.heard <= _ONE_OFF_SECONDS
            current = recent and not source.is_quiet(now)
            changed, source.current = changed or current != source.current, current
        return changed

    def _touched(self, batch: Batch) -> list[tuple[int, LinkName]]:
        """The events that name a node which claims are about."""
        wiring = self._wiring
        indexes = wiring.pairs_at, wiring.ports.at, wiring.node_claims
        if not (count := sum(len(index) for index in indexes)):
            return []
        if count != self._watched[0]:  # No name ever leaves them.
            names = [name for index in indexes for name in index]
            self._watched = count, np.sort(Texts.pack(names).hashes())
        watched, hashes = self._watched[1], batch.texts.hashes()[: 2 * len(batch)]
        hits = watched[np.minimum(np.searchsorted(watched, hashes), len(watched) - 1)] == hashes
        some = batch.take(np.flatnonzero(hits.reshape(2, -1).any(axis=0)))
        return list(zip(some.op.tolist(), some.links(), strict=True))

    def _follow(self, events: list[tuple[int, LinkName]], *, described: bool) -> None:
        """Catch up with what ordinary events did to the links that claims are about."""
        wiring = self._wiring
        ends: dict[Ends, None] = {}
        for op, (u, v, _) in events:
            if described and (subject := wiring.pairs.get((u, v)) if u else v):
                wiring.outdated.setdefault(subject, set())
            if not u and op == REMOVE:
                ends.update((pair.ends, None) for pair in wiring.pairs_at.get(v, ()))
                self._forget_node(v)
            elif (u, v) in wiring.pairs or (u and not wiring.ports.at.keys().isdisjoint((u, v))):
                ends[u, v] = None
        present: dict[Ends, list[FoundLink]] = {}
        for found in links_between(self._graph, list(ends)):
            present.setdefault(found[:2], []).append(found)
        declared = {name for op, name in events if op == LINK_UP}
        for each in ends:
            if pair := wiring.pairs.get(each):
                self._refresh(pair, present.get(each, []), declared)
            else:
                wiring.adopt(present.get(each, []))
        wiring.settle(float(self._graph.state.clock))
        wiring.flush()

    def _refresh(self, pair: Pair, present: list[FoundLink], declared: set[LinkName]) -> None:
        unknown = {found.key: found for found in present}
        removed = [] if present else list(pair.claims)
        for link, claims, _ in weigh_pair(pair):
            if found := unknown.pop(link.key, None):
                link.up = found.up
                link.made = link.made and found[:3] not in declared
            else:
                pair.links.remove(link)
                removed += [claim for claim in claims if claim.pair is pair]
        for claim in dict.fromkeys(removed):
            self._ledger.drop(claim)
        self._wiring.adopt(unknown.values())
        self._wiring.rematch(pair)

    def _forget_node(self, name: str) -> None:
        if self._graph.find_nodes([name])[0] == NONE:
            own = [claim for claim in self._wiring.ports.of(name) if not claim.pair]
            for claim in own + self._wiring.node_claims.get(name, []):
                self._ledger.drop(claim)
            self._wiring.leave_alone(name)
