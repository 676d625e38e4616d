"""What the feeds add to an answer about the graph at one moment: what is in doubt, and why.

All of it is worked out on the graph's thread. What it returns is plain, so any thread may read it.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from streamcrit.live.batch import LinkName
from streamcrit.live.graph import LiveGraph
from streamcrit.observations.claims import Claim, Pair, Source
from streamcrit.observations.doubts import (
    DISAGREE,
    OUT_OF_SIGHT,
    QUIET,
    Doubt,
    blindness,
    find_doubts,
)
from streamcrit.observations.evidence import BGP, INVENTORY, PORT, ROUTING, TOGETHER_SECONDS, UP
from streamcrit.observations.routes import Hop
from streamcrit.observations.routing import NO_ROUTE, REASONS, is_from_database
from streamcrit.observations.segments import MANAGEMENT, key_of
from streamcrit.observations.wiring import Wiring
from streamcrit.protocol.reports import BACKBONE, NOTIFIER
from streamcrit.protocol.values import show_time, some_of

Row = dict[str, Any]

# Links that fail further apart than this many seconds may have been cut one by one.
_AT_ONCE_SECONDS = 10


class Unrouted(NamedTuple):
    """The links that routing would leave unused, and the routers that would have no route."""

    links: list[LinkName]
    nodes: frozenset[str]


class Assessment:
    def __init__(self, wiring: Wiring, sources: Iterable[Source]) -> None:
        self._wiring, self._graph, self._now = wiring, wiring.graph, wiring.graph.time
        self._sources = sorted(sources, key=lambda source: source.name)

    @cached_property
    def working_in_doubt(self) -> dict[LinkName, str]:
        """The links that count as working and may not be, each with the reason."""
        return self._explained(doubt for doubt in self._doubts if doubt.link.up)

    @cached_property
    def down_in_doubt(self) -> dict[LinkName, str]:
        """Those that count as down and may work. A sound cable without its adjacency does not."""
        down = (doubt for doubt in self._doubts if not doubt.link.up)
        return self._explained(d for d in down if d.reason != DISAGREE or _may_route(d.claims))

    @cached_property
    def idle(self) -> dict[LinkName, Row]:
        """The links that count for nothing, whether the live graph has them or not."""
        rows = {}
        for pair in self._wiring.verdicts.notable:
            for link in pair.links:
                if link.idle and not link.up:
                    rows[*pair.ends, link.key] = _idle(link.idle) | _ports(pair, link.claims)
            for claim in pair.claims:
                if claim.aside == MANAGEMENT and claim.said.v_port and claim.state == UP:
                    rows[*pair.ends, key_of(claim.said)] = _idle(MANAGEMENT) | _ports(pair, [claim])
        return dict(sorted(rows.items()))

    def ports(self, pairs: Iterable[Pair] | None = None) -> dict[LinkName, Row]:
        """Of the links at these pairs, or else of those that are not plainly working."""
        return {
            (*pair.ends, link.key): ports
            for pair in (self._wiring.verdicts.notable if pairs is None else pairs)
            for link in pair.links
            if (ports := _ports(pair, link.claims))
        }

    def aliases(self, nodes: Iterable[str]) -> dict[str, list[str]]:
        known = self._wiring.names.of_node
        return {node: sorted(known[node]) for node in nodes if node in known}

    def pairs_at(self, nodes: Iterable[str]) -> set[Pair]:
        return {pair for node in nodes for pair in self._wiring.cabling.pairs_at.get(node, ())}

    def failures_at_unrouted(self) -> dict[str, list[LinkName]]:
        """The links that are down at each router that has no route."""
        return {
            node: sorted(
                (*pair.ends, link.key)
                for pair in self.pairs_at([node])
                for link in pair.links
                if link.up is False and not link.idle
            )
            for node in self._wiring.rerouting.routes().unserved
        }

    def unheard_ends(self) -> dict[LinkName, set[str]]:
        """For each failed link, those of its nodes that have given no sign of life since."""
        devices = self._wiring.devices
        return {
            (*pair.ends, link.key): {
                node for node in pair.ends if not devices.is_alive(node, link.failed, self._now)
            }
            for pair in self._wiring.verdicts.notable
            for link in pair.links
            if link.failed is not None and not link.up
        }

    def unsure_deaths(self) -> dict[str, str]:
        """The nodes that are taken for dead on thin grounds, each with a sentence."""
        devices, found = self._wiring.devices, {}
        nodes = sorted(devices.dead)
        for node, state in zip(nodes, self._graph.node_states(nodes), strict=True):
            death, pairs = devices.dead[node], self.pairs_at([node])
            failed = (each.claims for p in pairs for each in p.links if devices.excuses(p, each))
            at_once = TOGETHER_SECONDS if devices.is_asked(node) else _AT_ONCE_SECONDS
            if state.root:
                found[node] = f"{node} may be alive, and cut off only from the monitoring."
            elif all(blindness(claims, self._now) for claims in failed):
                found[node] = f"{node} may be back: no feed can see its links now."
            elif devices.is_out_of_sight(node, self._now) and not devices.is_asked(node):
                found[node] = f"{node} may be alive, behind links that no feed can see."
            elif death.last - death.first > at_once:
                found[node] = f"{node} may be alive: its links failed one by one."
        return found

    def missing(self) -> list[str]:
        """A sentence about served nodes that have not been heard since a link of theirs failed."""
        ends = sorted({node for pair in self._wiring.verdicts.notable for node in pair.ends})
        missing = [node for node in ends if self._wiring.devices.is_missing(node, self._now)]
        states = zip(missing, self._graph.node_states(missing), strict=True)
        names = some_of([node for node, state in states if state.served])
        why = "A link failed, and nothing has been heard or seen from that end since."
        return [f"{names} may be down or cut off. {why}"] if names else []

    def unexplained(self) -> dict[str, Row]:
        """The nodes that the graph serves, though they have stopped answering or have no route."""
        devices = self._wiring.devices
        found: dict[str, Row] = {}
        for node in self._wiring.rerouting.routes().unserved:
            found[node] = {"reason": NO_ROUTE, "since": None}
        for node in devices.answers:
            if (since := devices.silent_since(node, self._now)) is not None:
                found[node] = {"reason": "silent", "since": since}
        states = self._graph.node_states(names := sorted(found))
        return {node: found[node] for node, each in zip(names, states, strict=True) if each.served}

    def answering(self) -> set[str]:
        devices = self._wiring.devices
        return {node for node in devices.answers if devices.answers_now(node, self._now)}

    @cached_property
    def blind_feeds(self) -> list[str]:
        """Sentences about quiet feeds that may be missing the failure of any link."""
        quiet = [source for source in self._quiet if not self._polls_links(source)]
        if not quiet or self._links_in_sight() >= self._graph.state.working_links:
            return []
        return [f"{_silence(quiet)}, so failures may be missing. See `streamcrit sources`."]

    def quiet_hosts(self) -> list[str]:
        """Sentences about quiet feeds on served nodes that are not heard in any other way."""
        devices, now = self._wiring.devices, self._now
        quiet = [
            source
            for source in self._quiet
            if source.node
            and not devices.answers_now(source.node, now)
            and all(each.is_quiet(now) for each in devices.feeds[source.node])
        ]
        nodes = some_of(sorted({source.node for source in quiet}))
        return [f"{_silence(quiet)}, and nothing else is heard from {nodes}."] if quiet else []

    def unknown_areas(self, nodes: Iterable[str]) -> list[str]:
        """A sentence, if only a log or SNMP shows that these nodes run OSPF, so not their areas."""
        unmapped = [node for node in nodes if node not in self._wiring.routing.routers]
        claims = (c.origin or c for pair in self.pairs_at(unmapped) for c in pair.claims)
        if not any(c.source.every and c.view.protocol.startswith("ospf") for c in claims):
            return []
        return [
            "No database shows OSPF here, so its areas are not known, and routing may not take the "
            "way round that the cables offer. Feed a routing database to be sure."
        ]

    def unrouted_after(
        self,
        nodes: Collection[str],
        links: Iterable[LinkName],
        risks: Collection[str],
        added: Iterable[LinkName],
    ) -> Unrouted:
        """What routing would make of a failure, beyond what it does now."""
        wiring = self._wiring
        if not wiring.routing.routers:
            return Unrouted([], frozenset())
        hops, failed = (
            list(wiring.rerouting.hops()),
            {(min(u, v), max(u, v), key) for u, v, key in links},
        )
        if risks:
            members = [hop[:3] for hop in hops] + [(n, "", "") for n in wiring.cabling.pairs_at]
            shared = zip(members, self._graph.risks_of(members), strict=True)
            failed |= {name for name, own in shared if not set(own or ()).isdisjoint(risks)}
        down = dict.fromkeys([*nodes, *(u for u, v, _ in failed if not v)], False)
        new = [Hop(u, v, key, frozenset(), routed=True) for u, v, key in added]
        routes = wiring.rerouting.routes_over(
            [hop for hop in hops if hop[:3] not in failed] + new, down
        )
        lost = routes.unserved - wiring.rerouting.routes().unserved - down.keys()
        return Unrouted([hop[:3] for hop in routes.unused if hop not in new], lost)

    def detours(self) -> tuple[list[LinkName], set[str]]:
        """The links that routing would not use between routers of the backbone, and those routers.

        There are none unless every root is such a router.
        """
        wiring = self._wiring
        core = {node for node, router in wiring.routing.routers.items() if BACKBONE in router.own}
        if not core or len(self._graph.roots_and_down(list(core))[0]) < self._graph.state.roots:
            return [], set()
        hops = (hop for hop in wiring.rerouting.hops() if hop.u in core or hop.v in core)
        return [hop[:3] for hop in hops if BACKBONE not in hop.areas and not hop.routed], core

    @cached_property
    def _doubts(self) -> list[Doubt]:
        return find_doubts(self._wiring, self._sources, self._now)

    @cached_property
    def _quiet(self) -> list[Source]:
        """A feed inside an outage is a symptom of it, and no doubt of its own."""
        quiet = [source for source in self._sources if source.is_quiet(self._now)]
        out = hosts_out(self._graph, quiet)
        return [source for source in quiet if source.node not in out and source.kind != NOTIFIER]

    def _explained(self, doubts: Iterable[Doubt]) -> dict[LinkName, str]:
        return {(*doubt.pair.ends, doubt.link.key): self._explain(doubt) for doubt in doubts}

    def _explain(self, doubt: Doubt) -> str:
        if doubt.reason == QUIET:
            quiet = {claim.source for claim in doubt.claims if claim.source.is_quiet(self._now)}
            silence = _silence(sorted(quiet, key=lambda source: source.name))
            return silence[0].lower() + silence[1:]
        if doubt.reason == OUT_OF_SIGHT and any(map(is_from_database, doubt.claims)):
            routers = self._wiring.routing.routers
            near = self._routers_beyond.get(doubt.pair, ()) or doubt.pair.ends
            ask = some_of(
                [n for n in near if n in routers and not routers[n].network] or near, "or"
            )
            return f"it lies beyond a cut in its area; feed the database of {ask} to see it"
        return doubt.reason.text

    @cached_property
    def _routers_beyond(self) -> dict[Pair, list[str]]:
        """For each pair beyond a cut, the routers of that part which a database still reaches."""
        beyond = {
            each.pair for each in self._doubts if each.reason == OUT_OF_SIGHT and each.link.up
        }
        found: dict[Pair, list[str]] = {}
        while beyond:
            part = [beyond.pop()]
            for pair in part:
                part += (near := self.pairs_at(pair.ends) & beyond)
                beyond -= near
            nodes = {node for pair in part for node in pair.ends}
            found.update(dict.fromkeys(part, sorted(filter(self._is_reached, nodes))))
        return found

    def _is_reached(self, node: str) -> bool:
        claims = (claim for pair in self.pairs_at([node]) for claim in pair.claims)
        return any(is_from_database(c) and c.state == UP and c.is_seen(self._now) for c in claims)

    def _polls_links(self, source: Source) -> bool:
        """If so, its silence puts just those links in doubt."""
        on_ports = self._wiring.cabling.ports.pairs_of
        return any(
            claim.layer in (PORT, ROUTING, BGP) and claim.view.evidence != "alert"
            for claim in (source.all_claims() if source.polled else ())
            if claim.pair or on_ports.get(claim)
        )

    def _links_in_sight(self) -> int:
        def sees(claim: Claim) -> bool:
            return (
                claim.layer != INVENTORY and bool(claim.source.every) and claim.is_seen(self._now)
            )

        links = (link for pair in self._wiring.cabling.pairs.values() for link in pair.links)
        return sum(bool(link.up) and any(map(sees, link.claims)) for link in links)


def hosts_out(graph: LiveGraph, sources: Sequence[Source]) -> set[str]:
    """Of the nodes that these feeds run on, those that are in an outage."""
    nodes = [source.node for source in sources if source.node and graph.state.roots]
    states = zip(nodes, graph.node_states(nodes), strict=True)
    return {node for node, state in states if state.known and not state.served}


def _silence(sources: Sequence[Source]) -> str:
    names = some_of([source.name for source in sources])
    if len(sources) > 1:
        return f"The feeds {names} are quiet"
    if not sources[0].worked:
        return f"The feed {names} has been quiet from its start"
    since = show_time(float(int(sources[0].worked))).split()[-1].strip("()")
    return f"The feed {names} has been quiet since {since}"


def _may_route(claims: list[Claim]) -> bool:
    """Whether a poll of the highest layer that is known says that the link works."""
    routing = [claim for claim in claims if claim.layer in (ROUTING, BGP)]
    return any(claim.polled and claim.in_sight and claim.state == UP for claim in routing or claims)


def _idle(why: str) -> Row:
    return {"reason": why, "text": REASONS[why]}


def _ports(pair: Pair, claims: Iterable[Claim]) -> Row:
    """As the node itself calls each, or else as others do."""
    found: dict[str, str] = {}
    for node, port, _ in sorted(_named_ports(claims), key=lambda each: (each[2], each[1])):
        found[node] = port
    return {f"{end}_port": found[n] for end, n in zip("uv", pair.ends, strict=True) if n in found}


def _named_ports(claims: Iterable[Claim]) -> Iterator[tuple[str, str, bool]]:
    for said in (claim.said for claim in claims):
        if said.u_port:
            yield said.u, said.u_port, said.evidence == "neighbor"
        if said.v_port:
            yield said.v, said.v_port, False
