"""Why a link's state may be wrong: feeds disagree about it, or none can see it.

No link is taken down for a doubt. It keeps its state, and the answers that rest on it say so.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from streamcrit.formats.text.ports import cabled_port, is_vlan, ports_of_key
from streamcrit.observations.claims import Claim, Link, Pair, Source
from streamcrit.observations.evidence import INVENTORY, PORT, ROUTING, UP, WITHDRAWN
from streamcrit.observations.matching import adjacencies
from streamcrit.observations.routing import is_adjacency
from streamcrit.observations.weighing import Weighed, is_bonded, standing, vouches, weigh_pair
from streamcrit.observations.wiring import Wiring


class Reason(NamedTuple):
    """`disputed` is false if the link is merely out of sight."""

    text: str
    advice: str
    disputed: bool = True


DISAGREE = Reason(
    "the feeds disagree about it",
    "The feeds disagree, which is normal while one of them lags. If it lasts, look at the link.",
)
OVERRIDDEN = Reason(
    "an event set it against what the feeds see",
    "An event or a time to live set this link against what the feeds see. It stays so until their "
    "view of it changes, or another event sets it.",
)
TAKEN = Reason(
    "LLDP has another neighbour on its port",
    "This link counts as working, but LLDP has another neighbour on its port. Correct the list "
    "of cables and send a `remove` event for it, or add an alias if both are one device.",
)
SURPLUS = Reason(
    "LLDP sees fewer cables between its nodes",
    "This link counts as working, but LLDP sees fewer cables between these nodes. If it is a "
    "second name for one of them, or is gone, send a `remove` event for it. If it is a VLAN, "
    "keep one adjacency for each cable.",
)
VLANS = Reason(
    "it may be one of several VLANs on one cable",
    "These nodes are neighbours on several VLANs, and each counts as a link. If one cable "
    "carries them all, keep one adjacency for it. If not, feed LLDP to show the cables.",
)
ABSENT = Reason(
    "the feeds that see both of its nodes have never seen it",
    "This link counts as working, but the feeds that see both of its nodes have never seen it. "
    "If it is no cable, as with an iBGP session, `remove` it and keep it out of what is fed. "
    "If it is one, feed LLDP or the states of its ports.",
)
SPARE = Reason(
    "its routers have more cables than adjacencies, so it may be passive",
    "These routers have more cables than adjacencies: a bond, or a passive cable. Feed their log, "
    "which names the ports, or say which it is with `describe --counts-as-path`.",
)
NOT_LOGGED = Reason(
    "its cable works, but its adjacency was not logged again after a restart",
    "The cable works, but its adjacency has not been logged since the router restarted. Look at "
    "the router's neighbours, or feed its routing database.",
    disputed=False,
)
QUIET = Reason(
    "the feeds that saw it are quiet",
    "The feeds that saw this link are quiet, so it keeps its last state.",
    disputed=False,
)
OUT_OF_SIGHT = Reason(
    "no feed can see it now",
    "The feeds that saw this link have lost sight of it, so it keeps its last state. If it lies "
    "beyond a cut in its area, feed the database of a router on that side too.",
    disputed=False,
)
SILENT = Reason(
    "one of its nodes has stopped answering",
    "A node at this link has stopped answering, though no feed has seen the link fail.",
    disputed=False,
)
ALONE = Reason(
    "only one router is left on its network, so no adjacency shows that the network works",
    "The other routers have left this network, so the database no longer shows whether it works.",
    disputed=False,
)
ELSEWHERE = Reason(
    "one of its routers has its own address in an area that no feed sees",
    "A router at this link has its own address in an area that no feed sees, so it may get no "
    "service over this link. Feed the database of a router in that area.",
    disputed=False,
)


class Doubt(NamedTuple):
    pair: Pair
    link: Link
    claims: list[Claim]
    reason: Reason


def find_doubts(wiring: Wiring, sources: Sequence[Source], now: float) -> list[Doubt]:
    """About links that are up or down. Only the pairs that can have any are looked at."""
    cabling, devices = wiring.cabling, wiring.devices
    silent = {node for node in devices.answers if devices.silent_since(node, now) is not None}
    elsewhere = {node for node, router in wiring.routing.routers.items() if router.elsewhere}
    alone = set(_alone_on_networks(wiring, now))
    pairs = alone | wiring.verdicts.notable.keys()
    pairs.update(pair for node in silent | elsewhere for pair in cabling.pairs_at.get(node, ()))
    pairs.update(claim.pair for claim in cabling.segments.derived() if claim.pair)
    for source in sources:
        if source.is_quiet(now) or (source.every and source.polled > source.listed):
            for claim in source.all_claims():
                if not claim.is_seen(now):
                    pairs.update([claim.pair] if claim.pair else ())
                    pairs.update(cabling.ports.pairs_of.get(claim, ()))
    found = []
    for pair in sorted(pairs, key=lambda pair: pair.ends):
        links = weigh_pair(pair)
        unconfirmed = dict(_unconfirmed(wiring, pair, links))
        for link, claims, _ in links:
            reason = _dispute(wiring, pair, link, claims, now) or unconfirmed.get(link)
            reason = reason or blindness(claims, now)
            if not reason and link.up and not pair.overruled(link.key):
                reason = ELSEWHERE if not elsewhere.isdisjoint(pair.ends) else None
            if not reason and link.up and pair in alone:
                reason = ALONE
            if not reason and link.up and not silent.isdisjoint(pair.ends):
                reason = SILENT
            if reason and not link.idle and not devices.excuses(pair, link):
                found.append(Doubt(pair, link, claims, reason))
    return found


def _alone_on_networks(wiring: Wiring, now: float) -> Iterator[Pair]:
    """The last working link of each transit network, unless LLDP sees the switch on it."""
    for node, router in wiring.routing.routers.items():
        pairs = wiring.cabling.pairs_at[node] if router.network else ()
        working = [pair for pair in pairs if any(link.verdict for link in pair.links)]
        if len(working) == 1 and not wiring.devices.answers_now(node, now):
            kinds = {claim.view.evidence for claim in working[0].claims if claim.state == UP}
            yield from working if "neighbor" not in kinds else ()


def _dispute(
    wiring: Wiring, pair: Pair, link: Link, claims: list[Claim], now: float
) -> Reason | None:
    """News that has been overtaken disputes nothing. A poll, or an alert that still fires, does."""
    if link.verdict is None:
        return None
    if link.up is not wiring.verdicts.wanted(pair, link):
        return OVERRIDDEN
    for claim, _ in standing(claims):
        if (claim.state == UP) != link.verdict and claim.is_seen(now):
            holds_down = claim.layer == INVENTORY or claim.view.evidence == "alert"
            if (
                claim.state != UP
                if holds_down
                else claim.polled or claim.view.evidence == "neighbor"
            ):
                return DISAGREE
    for claim in claims if link.verdict else ():
        same_layer = (each for each in claims if each.layer == claim.layer and each.state == UP)
        if claim.state == WITHDRAWN and not any(
            each.stamp > claim.stamp or vouches(each, claim) for each in same_layer
        ):
            return NOT_LOGGED
    return None


def blindness(claims: list[Claim], now: float) -> Reason | None:
    """Only the best feeds count: those that go on, among them polls, and among those routing's."""
    best = [claim for claim in claims if claim.layer != INVENTORY]
    best = [claim for claim in best if claim.source.every] or best
    best = [claim for claim in best if claim.polled] or best
    best = [claim for claim in best if claim.layer == ROUTING] or best
    if not best or any(claim.is_seen(now) for claim in best):
        return None
    return QUIET if all(claim.source.is_quiet(now) for claim in best) else OUT_OF_SIGHT


def _unconfirmed(wiring: Wiring, pair: Pair, links: list[Weighed]) -> Iterator[tuple[Link, Reason]]:
    """The working links that a feed ought to see, and does not. Each may be a false path."""
    for link, reason in _suspects(wiring, pair, links):
        if link.up and not pair.overruled(link.key):
            yield link, reason


def _suspects(wiring: Wiring, pair: Pair, links: list[Weighed]) -> Iterator[tuple[Link, Reason]]:
    claims = [claim for claim in pair.claims if claim.layer == PORT or is_adjacency(claim)]
    if pair.floating and 0 < (routed := adjacencies(pair)) < len(links) and not is_bonded(pair):
        likeliest = sorted(links, key=lambda each: -sum(map(is_adjacency, each.claims)))
        yield from ((each.link, SPARE) for each in likeliest[routed:])
    cables = _most_ports(pair, [each for each in claims if each.view.evidence == "neighbor"])
    if cables >= len(links):
        return
    said = (claim.said for each in links for claim in each.claims if claim.layer != INVENTORY)
    heard = {(each.u, cabled_port(each.u_port)) for each in said if each.u_port}
    unheard = []
    # If a pair has a link too many, and one is down, then that makes no false path.
    for link in sorted(pair.links, key=lambda each: (not each.up, each.key), reverse=True):
        ports = list(zip(pair.ends, ports_of_key(link.ports or link.key), strict=True))
        behind = {node for port in ports for node in _neighbors_on(wiring, port)}
        if behind and behind.isdisjoint(pair.ends) and not any(c.origin for c in link.claims):
            yield link, TAKEN
        elif heard.isdisjoint(ports):
            unheard.append(link)
    vlans = [each for each in claims if is_vlan(cabled_port(each.said.u_port))]
    if cables:
        yield from ((link, SURPLUS) for link in unheard[: len(links) - cables])
    elif _most_ports(pair, vlans) > 1:
        yield from ((link, VLANS) for link in unheard[:-1])
    elif not claims:
        near, far = (wiring.cabling.listers.get(node, Counter()) for node in pair.ends)
        yield from ((link, ABSENT) for link in unheard if near & far)


def _neighbors_on(wiring: Wiring, port: tuple[str, str]) -> Iterator[str]:
    for claim in wiring.cabling.segments.on_port.get(port, ()):
        if claim.view.evidence == "neighbor" and claim.state == UP:
            yield claim.said.v


def _most_ports(pair: Pair, claims: list[Claim]) -> int:
    """As many as either end names."""
    named = {(claim.said.u, cabled_port(claim.said.u_port)) for claim in claims if not claim.aside}
    return max(sum(node == end for node, _ in named) for end in pair.ends)
