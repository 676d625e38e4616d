"""Each link's verdict, and the event that puts it into the live graph.

A link gets an event only when its evidence has changed, so a report that repeats itself undoes
nothing that a program has said meanwhile.
"""

from collections.abc import Collection, Iterator

import numpy as np

from streamcrit.live.apply import LINK_DOWN, LINK_UP, REMOVE
from streamcrit.observations.cabling import Cabling
from streamcrit.observations.claims import Claim, Link, Pair
from streamcrit.observations.devices import Devices
from streamcrit.observations.evidence import INVENTORY, TOGETHER_SECONDS, UP
from streamcrit.observations.outbox import Event
from streamcrit.observations.routing import NO_ROUTE, OVERRULED, Routing
from streamcrit.observations.segments import MANAGEMENT
from streamcrit.observations.weighing import Weighed, conflict, weigh_pair

# The kinds of evidence that show a cable between two nodes. Only the first counts cables.
_SIGHTS = ("neighbor", "topology", "adjacency")


class Verdicts:
    def __init__(self, cabling: Cabling, routing: Routing, devices: Devices) -> None:
        # The pairs that are more than plainly working links, at which `doubts` has to look; and of
        # those, the ones in which a poll disagrees with something.
        self.notable: dict[Pair, None] = {}
        self.contested: dict[Pair, None] = {}
        # Until `clear`: the links that a program has set, the claims that renew their links for so
        # many seconds, and the pairs in which a link has failed or come back.
        self.declared: set[Link] = set()
        self.ttls: dict[Claim, float] = {}
        self.turned: list[Pair] = []
        self._renewed: dict[Link, float] = {}
        self._cabling, self._routing, self._devices = cabling, routing, devices

    def update(self, pair: Pair, t: float) -> list[Link]:
        """Weigh a pair, and return the links that are to get an event."""
        news, links = [], weigh_pair(pair)
        for link, claims, (verdict, stamp, _) in links:
            worked, idle = link.verdict is not False, link.idle
            if self.ttls and (ttls := [self.ttls[each] for each in claims if each in self.ttls]):
                self._renewed[link] = max(ttls)
            changed = (verdict, stamp) != (link.verdict, link.stamp) or link in self._renewed
            changed = not worked if verdict is None else changed
            link.verdict, link.stamp, link.idle = (
                verdict,
                stamp,
                self._idle(pair, link, claims, verdict),
            )
            changed = changed or link.idle != idle or (link.up is None and not link.idle)
            if link in self.declared:
                changed = link.idle == OVERRULED
                link.failed = link.failed if verdict is False and not link.up else None
            elif worked != (verdict is not False):
                link.failed = _failure_time(claims, t) if worked else None
                self.turned.append(pair)
            if changed:
                news.append(link)
        self.file(pair, links, news)
        return news

    def file(self, pair: Pair, links: list[Weighed], news: Collection[Link] = ()) -> None:
        """Note whether a pair is notable, and whether it is contested."""
        if pair.floating:
            self._cabling.misfits[pair] = None
        notable, contested = bool(pair.floating), False
        for link, claims, _ in links:
            notable = notable or not self._is_plain(pair, link, claims, link in news)
            if notable and conflict(claims):
                contested = contested or any(claim.polled for claim in claims)
        notable = notable or MANAGEMENT in [claim.aside for claim in pair.claims]
        _note(self.notable, pair, notable)
        _note(self.contested, pair, contested)

    def wanted(self, pair: Pair, link: Link) -> bool | None:
        """A link's state in the live graph by its evidence, or None if it has no place there.

        One that failed with its node is up, so that the node is the one cause.
        """
        if link.idle:
            return None if link.made and link.idle not in (NO_ROUTE, OVERRULED) else False
        return link.verdict is not False or self._devices.excuses(pair, link)

    def events(self, pair: Pair, link: Link, t: float) -> Iterator[Event]:
        was, link.up = link.up, self.wanted(pair, link)
        name = (*pair.ends, link.key)
        if link.up:
            yield Event(LINK_UP, t, *name, ttl=self._renewed.get(link, np.nan))
        elif link.up is False:
            yield Event(LINK_DOWN, t, *name, failed=np.nan if link.failed is None else link.failed)
        elif was is not None:
            yield Event(REMOVE, t, *name)

    def corrections(self, node: str, t: float) -> Iterator[Event]:
        """The events for the failed links of a node that has died or come back."""
        for pair in self._cabling.pairs_at[node]:
            for link in pair.links:
                if link.verdict is False and link.up is not self.wanted(pair, link):
                    yield from self.events(pair, link, t)

    def clear(self) -> None:
        self.declared, self.ttls, self.turned, self._renewed = set(), {}, [], {}

    def _idle(self, pair: Pair, link: Link, claims: list[Claim], verdict: bool | None) -> str:
        if (counts := pair.overruled(link.key)) is not None:
            return "" if counts else OVERRULED
        lasting = self._routing.routers and self._routing.idle(pair, link, claims, verdict)
        return lasting or (NO_ROUTE if link.idle == NO_ROUTE else "")

    def _is_plain(self, pair: Pair, link: Link, claims: list[Claim], has_news: bool) -> bool:
        """Whether it works, and there is no more to say of it while its feeds report."""
        if link.verdict is False or link.idle or not (has_news or link.up):
            return False
        alone, seen = len(pair.links) == 1, False
        for claim in claims:
            if claim.state != UP or not claim.in_sight:
                return False
            seen = seen or claim.view.evidence in (_SIGHTS if alone else _SIGHTS[:1])
        return seen or (alone and self._cabling.listers.keys().isdisjoint(pair.ends))


def _failure_time(claims: list[Claim], t: float) -> float | None:
    """An old log tells of old failures. What an inventory has out of service has not failed."""
    against = [claim for claim in claims if claim.state != UP]
    told = [t if claim.polled else claim.vouched for claim in against if claim.layer != INVENTORY]
    if against and not told:
        return None
    latest = max(told, default=t)
    return latest if t - latest > TOGETHER_SECONDS else t


def _note(pairs: dict[Pair, None], pair: Pair, belongs: bool) -> None:
    if belongs:
        pairs[pair] = None
    else:
        pairs.pop(pair, None)
