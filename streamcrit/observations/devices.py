"""Whether a node is alive: what is said of it, what is heard from it, and what its links show.

A node is taken for *dead* if several of its links have failed together, none is seen working, and
nothing has been heard from it since. If the graph still serves it, it must also have fallen silent,
have no link left that a poll can see, or be a root that has lost most of its links.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from streamcrit.observations.claims import Claim, Link, Pair, Source
from streamcrit.observations.evidence import (
    HOLD_SECONDS,
    LAST_WORDS_SECONDS,
    TIMERS_SECONDS,
    TOGETHER_SECONDS,
    UP,
)
from streamcrit.observations.weighing import weigh, weigh_pair

# A port may be up, an alert resolved and a cable on record, whoever is at the other end.
_BLIND_TO_NODES = ("port", "alert", "inventory")


class Death(NamedTuple):
    """When the first and the last of the links failed that show a node to be dead."""

    first: float
    last: float


class _Sign(NamedTuple):
    """A sign of life, and whether a live poll stands behind it."""

    t: float
    source: Source
    current: bool

    @property
    def proves(self) -> float:
        """Until when the node was alive for sure. A poll may tell what it saw a round ago."""
        return self.t - LAST_WORDS_SECONDS - (self.source.every or 0.0 if self.source.polled else 0)


class Devices:
    def __init__(self, pairs_at: Mapping[str, Sequence[Pair]]) -> None:
        # By node: the claims about its state, its answers to probes, and the feeds that run on it.
        self.states: dict[str, list[Claim]] = {}
        self.answers: dict[str, list[Claim]] = {}
        self.feeds: dict[str, list[Source]] = {}
        self.dead: dict[str, Death] = {}
        self._routers: dict[str, list[Claim]] = {}
        self._pairs_at = pairs_at

    def claims_like(self, claim: Claim) -> list[Claim]:
        """The list that a claim about a node belongs in."""
        index = {"answer": self.answers, "router": self._routers}
        return index.get(claim.view.evidence, self.states).setdefault(claim.said.u, [])

    def about(self, node: str) -> list[Claim]:
        indexes = self.states, self.answers, self._routers
        return [claim for index in indexes for claim in index.get(node, ())]

    def is_up(self, node: str) -> bool:
        return weigh(self.states.get(node, ())).up is not False and node not in self.dead

    def excuses(self, pair: Pair, link: Link) -> bool:
        """Whether a link failed with one of its nodes, and so is no failure of its own."""
        failed = link.failed
        return failed is not None and any(self._died_by(node, failed) for node in pair.ends)

    def joint_failure(self, node: str, now: float) -> Death | None:
        """The latest failure of several of its links, if that came after its last sign of life.

        A link that failed with its other end shows nothing, nor one that failed with its twin.
        """
        pairs = [
            p for p in self._pairs_at.get(node, ()) if any(e.failed is not None for e in p.links)
        ]
        times = [
            link.failed
            for pair in (pairs if sum(len(pair.links) for pair in pairs) > 1 else ())
            for link, claims, _ in weigh_pair(pair)
            if link.failed is not None and not self._died_by(pair.other(node), link.failed)
            if any(claim.state != UP for claim in claims)
        ]
        if len(times) < 2:
            return None
        alive = max((sign.proves for sign in self._signs(node, now)), default=0.0)
        if death := self.dead.get(node):
            times = [t for t in times if t >= death.first and death.last >= alive]
        else:
            start = max(
                alive, max(times) - (TIMERS_SECONDS if self.is_asked(node) else TOGETHER_SECONDS)
            )
            times = [t for t in times if t >= start]
        return (death or Death(min(times), max(times))) if len(times) > 1 else None

    def is_alive(self, node: str, since: float, now: float) -> bool:
        """Whether it has been heard, or one of its links seen working, since that time."""
        for sign in self._signs(node, now):
            if sign.proves > since or (sign.current and sign.t >= since):
                return True
        for claim in self._working(node):
            # A poll goes on listing a dead neighbour until that has timed out.
            lag = TOGETHER_SECONDS if claim.polled and not claim.is_current(now) else 0.0
            if claim.vouched >= since + lag:
                return True
        return False

    def may_blame(self, node: str, death: Death, now: float, *, root: bool) -> bool:
        """Whether a node that the graph still serves may be taken for dead."""
        claims = [claim for pair in self._pairs_at[node] for claim in pair.claims]
        cabled = [each for each in claims if each.view.evidence == "neighbor" and each.state == UP]
        working = list(self._working(node))
        if any(claim.is_current(now) for claim in working + cabled):
            return False  # A later poll will tell.
        feeds = self.feeds.get(node, ())
        if self.silent_since(node, now) is not None or (
            feeds and all(f.is_quiet(now) for f in feeds)
        ):
            return True
        if not root:
            return self.is_out_of_sight(node, now)
        # If it has reported the failure itself, it is more likely the others that are gone.
        if any(sign.t >= death.first for sign in self._signs(node, now)):
            return False
        links = [link for pair in self._pairs_at[node] for link in pair.links]
        ports = (c for link in links if link.verdict for c in link.claims if c.state == UP)
        lit = any(claim.view.evidence == "port" and claim.is_current(now) for claim in ports)
        return not lit and 2 * sum(link.failed is not None for link in links) > len(links)

    def is_out_of_sight(self, node: str, now: float) -> bool:
        """Whether it has working links, and polls have lost sight of them all."""
        links = [
            link for pair in self._pairs_at[node] for link in pair.links if link.failed is None
        ]
        polled = [[c for c in link.claims if c.polled] for link in links if link.up]
        return bool(polled) and all(own and not any(c.is_seen(now) for c in own) for own in polled)

    def is_missing(self, node: str, now: float) -> bool:
        """Whether a link of it has failed, and it has neither told of that nor been seen since."""
        links = (link for pair in self._pairs_at.get(node, ()) for link in pair.links)
        failed = max((e.failed for e in links if e.failed is not None and not e.idle), default=None)
        if failed is None or self.is_alive(node, failed, now):
            return False
        if any(claim.is_current(now) for claim in self._working(node)):
            return False  # The next poll will tell.
        # The two ends of a link may notice its failure some seconds apart.
        return not any(sign.t >= failed - HOLD_SECONDS / 2 for sign in self._signs(node, now))

    def is_asked(self, node: str) -> bool:
        """Whether it would be heard from if it were alive and in reach."""
        return bool(self.answers.get(node) or self.feeds.get(node))

    def answers_now(self, node: str, now: float) -> bool:
        return any(
            each.state == UP and now - each.vouched <= each.source.patience
            for each in self.answers.get(node, ())
        )

    def returned_at(self, node: str, now: float) -> float | None:
        """When it began to answer again, if it had fallen silent and answers now."""
        back = (
            c for c in self.answers.get(node, ()) if c.state == UP and c.last_up and c.is_seen(now)
        )
        return max((claim.stamp.t for claim in back), default=None)

    def silent_since(self, node: str, now: float) -> float | None:
        """When it stopped answering, if it used to and no probe gets an answer now."""
        claims = [claim for claim in self.answers.get(node, ()) if claim.is_seen(now)]
        if any(claim.state == UP for claim in claims):
            return None
        return max((claim.stamp.t for claim in claims if claim.last_up), default=None)

    def _died_by(self, node: str, t: float) -> bool:
        return node in self.dead and self.dead[node].first <= t

    def _signs(self, node: str, now: float) -> Iterator[_Sign]:
        for source in self.feeds.get(node, ()):
            current = not source.error and now - source.heard <= source.patience
            yield _Sign(source.worked, source, current and bool(source.every or source.polled))
        for claim in self.answers.get(node, ()):
            up = claim.state == UP
            t = claim.vouched if up else claim.last_up
            yield _Sign(t, claim.source, up and claim.is_current(now))
        for pair in self._pairs_at.get(node, ()):
            for claim in (*pair.claims, *(c for each in pair.cables for c in each.port_claims)):
                if claim.view.observer == node and not claim.origin:
                    yield _Sign(claim.vouched, claim.source, claim.is_current(now))

    def _working(self, node: str) -> Iterator[Claim]:
        """The claims that see the node at the end of a working link."""
        for pair in self._pairs_at.get(node, ()):
            for link, claims, _ in weigh_pair(pair):
                for claim in claims if link.verdict and not link.idle else ():
                    if claim.state == UP and claim.view.evidence not in _BLIND_TO_NODES:
                        yield claim
