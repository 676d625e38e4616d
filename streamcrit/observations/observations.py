"""The observations of all feeds, as the engine sees them."""

from collections.abc import Callable, Iterable, Iterator, KeysView, Mapping, Sequence
from typing import Any

import numpy as np

from streamcrit.live.apply import TICK
from streamcrit.live.batch import Batch, LinkName
from streamcrit.live.graph import LiveGraph
from streamcrit.observations import namesakes, saving, survey, testimony
from streamcrit.observations.aliased_events import AliasedEvents
from streamcrit.observations.assessment import Assessment
from streamcrit.observations.devices import Death
from streamcrit.observations.evidence import DEVICE
from streamcrit.observations.ledger import Ledger
from streamcrit.observations.names import Names
from streamcrit.observations.outbox import Event
from streamcrit.observations.plain_events import PlainEvents
from streamcrit.observations.renaming import Renaming
from streamcrit.observations.rows import Rows
from streamcrit.observations.weighing import weigh_pair
from streamcrit.observations.wiring import Wiring
from streamcrit.protocol.reports import NODE_EVIDENCE, Observation, Report

# In a graph of more nodes, only the names that feeds report are searched for namesakes.
_NODES_COMPARED = 200_000


class Observations:
    """Every change to the live graph goes through `report` or `apply`, to keep the two in step."""

    def __init__(self, graph: LiveGraph) -> None:
        self._graph = graph
        self._wiring = Wiring(graph)
        self._ledger = Ledger(self._wiring)
        self._rows = Rows(self._wiring)
        self._events = PlainEvents(self._ledger, self._wiring, self._rows)
        self._renaming = Renaming(self._ledger, self._wiring, self._rows)
        self._aliased = AliasedEvents(self._wiring.names)

    @property
    def names(self) -> Names:
        return self._wiring.names

    @property
    def size(self) -> int:
        return self._ledger.size

    @property
    def sources(self) -> KeysView[str]:
        return self._ledger.sources.keys()

    @property
    def in_use(self) -> bool:
        """False only while events that are no reports or rows cannot change anything here."""
        return bool(self._ledger.sources or self._wiring.cabling.pairs or self._rows.ambiguous)

    def unknown(self, reports: Iterable[Report]) -> Iterator[Observation]:
        """The observations that would be new claims."""
        for report in map(self.names.resolved, reports):
            yield from (
                said for said in report.observations if not self._ledger.find(report.source, said)
            )

    def links_for(self, observations: Iterable[Observation]) -> list[LinkName]:
        """Names for the most nodes and links that new claims could add."""
        return [
            (said.u, said.v, f"\0{number}") if said.v else (said.u, "", "")
            for number, said in enumerate(observations)
            if said.v or not (said.u_port or said.evidence in NODE_EVIDENCE)
        ]

    def shortened(self, report: Report) -> Report:
        """A full report without its observations, if they are those of the last."""
        source = self._ledger.sources.get(report.source)
        plain = report.is_whole and not report.ttl
        if plain and source and source.listing == self.names.resolved(report).observations:
            return report._replace(observations=(), repeated=True)
        return report

    def report(self, reports: Sequence[Report], now: float, notes: list[str]) -> None:
        """Apply reports in turn. `notes` gets what their feed should tell its operator."""
        ledger, wiring = self._ledger, self._wiring
        version, meant = self.names.version, list(map(self.names.resolved, reports))
        wiring.cabling.load(said for report in meant for said in report.observations)
        serial = ledger.serial
        moment = clock = float(self._graph.state.clock)
        for given, known in zip(reports, meant, strict=True):
            self._renaming.end_lapses(given.observations)
            report = known if version == self.names.version else self._loaded(given)
            if report.fault:
                notes.append(f"left out as malformed: {report.fault}")
            moment = self._take(report, now, moment)
        if moment > clock:
            wiring.outbox.add([Event(TICK, moment)])
        notes += survey.arisen(wiring.cabling, serial)
        wiring.outbox.send()
        self._graph.state.stale += ledger.stale
        ledger.stale = 0

    def apply(self, batch: Batch, now: float, notes: list[str], *, match: bool = False) -> None:
        """Apply ordinary events. With `match` they are rows of a table."""
        if not (self.names.node_of or self.names.stale or batch.renames()):
            self._events.apply(batch, now, notes, match=match)
            return
        for run in self._aliased.runs(batch):
            if run.renames():
                self._renaming.rename(run, now)
                continue
            self._events.apply(run, now, notes, match=match)
            self._renaming.after_events(run)

    def own_names(self, links: frozenset[LinkName]) -> frozenset[LinkName]:
        """These links, with each alias replaced by its node."""
        return frozenset(self._aliased.links(links)) if self.names.node_of else links

    def adopt_renames(self) -> None:
        """Take in the renames and removals that the graph was given while not `in_use`."""
        self.names.stale |= {*self.names.node_of, *self._graph.former.node_of}
        self.names.version += bool(self.names.update())

    def unclaimed(self, source: str, links: Iterable[LinkName]) -> list[LinkName]:
        """Those of these links that a source says nothing about."""
        claimed = {
            (*pair.ends, link.key)
            for pair in filter(None, {self._wiring.cabling.pairs.get(link[:2]) for link in links})
            for link, claims, _ in weigh_pair(pair)
            if any(claim.source.name == source for claim in claims)
        }
        return sorted(link for link in links if link not in claimed)

    def assess(self) -> Assessment:
        """It holds for the time that the graph shows, and must be read before the next write."""
        return Assessment(self._wiring, self._ledger.sources.values())

    def plan_sources(self, top: int | None, nodes: Sequence[str]) -> Callable[[], dict[str, Any]]:
        """Copy what `sources` needs, and return the rest of the work, which any thread may do."""
        graph, sources = self._graph, self._ledger.sources.values()
        reply = survey.survey(self._ledger, self._wiring, self._rows, top)
        if nodes:
            reply["claims"] = testimony.about(self._wiring, nodes)
        said = [c.said for source in sources for c in source.all_claims() if c.layer != DEVICE]
        small = graph.state.nodes <= _NODES_COMPARED
        excerpt = graph.excerpt(graph.all_nodes() if small else np.zeros(0, np.int32))

        def finish() -> dict[str, Any]:
            similar = namesakes.similar(excerpt.names.tolist(), said)
            counts = reply["counts"] | {"similar": len(similar)}
            return reply | {"similar": similar[:top], "counts": counts}

        return finish

    def set_clock_back(self, now: float) -> None:
        self._ledger.set_clock_back(now)
        for link in (link for pair in self._wiring.cabling.pairs.values() for link in pair.links):
            link.stamp = link.stamp and link.stamp._replace(t=min(link.stamp.t, now))
            link.failed = link.failed and min(link.failed, now)
        dead = self._wiring.devices.dead
        dead.update({node: Death(min(d.first, now), min(d.last, now)) for node, d in dead.items()})

    def capture(self) -> dict[str, Any]:
        return saving.capture(self._ledger, self._wiring, self._rows)

    def restore(self, saved: Mapping[str, Any]) -> None:
        saving.restore(saved, self._ledger, self._wiring, self._rows)

    def _loaded(self, report: Report) -> Report:
        report = self.names.resolved(report)
        self._wiring.cabling.load(report.observations)
        return report

    def _meant(self, said: Observation) -> Observation:
        self._wiring.cabling.load([said := self.names.as_meant(said)])
        return said

    def _take(self, report: Report, now: float, moment: float) -> float:
        """Apply a report, and return the time that the graph has then reached."""
        ledger, wiring = self._ledger, self._wiring
        made = max(now, moment) if report.t is None else report.t
        if wiring.outdated:
            wiring.catch_up(moment := max(moment, made))
        if report.forget:
            ledger.forget(report.source)
            moment = max(moment, made)
        else:
            source = ledger.hear(report, made, max(now, moment, made))
            if report.full:
                moment = max(moment, made)
                ledger.replace(source, report, made)
                ledger.forget_predecessors(source, made)
            version = self.names.version
            for given in () if report.full else report.observations:
                t = made if given.t is None else given.t
                if t > moment:
                    self._renaming.settle(moment)
                    moment = t
                said = given if version == self.names.version else self._meant(given)
                ledger.record(source, said, t, report.ttl)
        # A heartbeat moves the graph's clock only if it leads to an event.
        heartbeat = not (report.full or report.forget or report.observations)
        t, events = max(moment, made) if heartbeat else moment, wiring.outbox.count
        self._renaming.settle(t)
        if ghosts := wiring.repatching.ghosts():
            for claim in ghosts:
                ledger.drop(claim)
            self._renaming.settle(t)
        wiring.review(t, everything=report.full or heartbeat)
        return t if wiring.outbox.count > events else moment
