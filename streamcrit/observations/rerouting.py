"""Keeping track of the links that routing leaves unused while something else is down."""

from collections.abc import Collection, Iterable, Iterator, Mapping

from streamcrit.live.graph import LiveGraph
from streamcrit.observations.cabling import Cabling
from streamcrit.observations.claims import Link, Pair
from streamcrit.observations.outbox import Outbox
from streamcrit.observations.routes import Hop, Routes, find_routes
from streamcrit.observations.routing import NO_ROUTE, Routing


class Rerouting:
    def __init__(
        self, graph: LiveGraph, outbox: Outbox, cabling: Cabling, routing: Routing
    ) -> None:
        # The links that are idle for want of a route.
        self.unused: dict[Link, Pair] = {}
        self._known: Routes | None = None
        self._graph, self._outbox, self._cabling, self._routing = graph, outbox, cabling, routing

    def forget(self) -> None:
        self._known = None

    def note_change(self, pair: Pair) -> None:
        """While every route is as its cables are, no link behind the routers can change that."""
        if known := self._known:
            among_routers = all(map(self._routing.routers.__contains__, pair.ends))
            leads_in = known.upstream is None or not known.upstream.isdisjoint(pair.ends)
            unserved = not known.unserved.isdisjoint(pair.ends)
            if among_routers or leads_in or unserved or known.unused:
                self.forget()

    def update(self, news: Collection[Link], nodes: Mapping[str, bool]) -> dict[Link, Pair]:
        """Return the links that become idle, or cease to be. The others' events are yet to come."""
        if self._known:
            return {}
        self._known = self.routes_over(self.hops(news), nodes)
        unused = {}
        for hop in self._known.unused:
            for link in (pair := self._cabling.pairs[hop.u, hop.v]).links:
                if link.key == hop.key and link.verdict and link.idle in ("", NO_ROUTE):
                    unused[link] = pair
        changed = {
            link: pair
            for link, pair in (self.unused | unused).items()
            if link in pair.links and link.idle == ("" if link in unused else NO_ROUTE)
        }
        for link in changed:
            link.idle = NO_ROUTE if link in unused else ""
        self.unused = unused
        return changed

    def routes(self) -> Routes:
        return self._known or self.routes_over(self.hops(), {})

    def hops(self, news: Collection[Link] = ()) -> Iterator[Hop]:
        """The links that work, or would if routing used them. `news` have no event yet."""
        for pair in self._cabling.pairs.values() if self._routing.routers else ():
            for link in pair.links:
                by_evidence = link.verdict is not False and link.idle in ("", NO_ROUTE)
                if by_evidence if link in news or link.idle == NO_ROUTE else link.up:
                    yield self._routing.hop(pair, link)

    def routes_over(self, hops: Iterable[Hop], nodes: Mapping[str, bool]) -> Routes:
        """`nodes` are up or down, whatever the graph has. Without roots, asked routers serve."""
        if not self._routing.routers:
            return Routes()
        self._outbox.send()
        roots, down = self._graph.roots_and_down(list(self._cabling.pairs_at))
        down = {node for node in down.union(nodes) if not nodes.get(node)}
        starts = roots if self._graph.state.roots else self._routing.asked()
        working = (hop for hop in hops if hop.u not in down and hop.v not in down)
        return find_routes(self._routing.routers, working, starts - down)
