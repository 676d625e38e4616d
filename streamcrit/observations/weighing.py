"""From the claims about a link to whether it works.

Within a layer the newest change decides, and a link works while no layer says it is down.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from streamcrit.formats.text.ports import is_aggregate
from streamcrit.observations.claims import (
    ALERT_SECONDS,
    BGP,
    INVENTORY,
    PORT,
    ROUTING,
    Cable,
    Claim,
    Link,
    Pair,
    Stamp,
    View,
)
from streamcrit.observations.matching import is_alert

# Evidence that a link is up, to which any other is preferred.
_FAINTLY_UP: Stamp = (0.0, 0, False)


class Verdict(NamedTuple):
    """`up` is None if nothing tells. `stamp` is that of the newest change that was weighed."""

    up: bool | None
    stamp: Stamp | None
    routing: Stamp | None


def weigh(claims: Sequence[Claim], routing: Stamp | None = None) -> Verdict:
    """`routing` stands in where no claim is of that layer."""
    newest: list[Stamp | None] = [None] * 4
    direct = False
    for claim, stamp in _credible(claims):
        best = newest[claim.layer]
        if best is None or stamp > best:
            newest[claim.layer] = stamp
        if claim.layer == BGP and claim.said.u_port:
            direct = True
    port, inventory = newest[PORT], newest[INVENTORY]
    own = newest[ROUTING] or newest[BGP]
    route = own or routing
    last = max(port, route) if port and route else port or route
    if (inventory and inventory[2]) or (route and route[2]):
        return Verdict(False, last, route)
    if port and port[2]:
        # An adjacency that came up later proves the port, unless it can have gone another way.
        return Verdict(bool(own and own > port and (newest[ROUTING] or direct)), last, route)
    return Verdict(True if last else None, last, route)


def weigh_pair(pair: Pair) -> list[tuple[Link, list[Claim], Verdict]]:
    """Each link with its claims, those of the floating cables included, and their verdict."""
    if len(pair.links) == 1:
        link = pair.links[0]
        return [(link, link.claims, weigh(link.claims))]
    held = _with_floating(pair)
    verdicts = {link: weigh(claims) for link, claims in held.items()}
    routes = [verdict.routing for verdict in verdicts.values() if verdict.routing]
    if routes and len(routes) < len(verdicts) and routes_for_all(pair):
        whole = max(routes) if all(stamp[2] for stamp in routes) else _FAINTLY_UP
        verdicts = {link: weigh(claims, whole) for link, claims in held.items()}
    return [(link, held[link], verdict) for link, verdict in verdicts.items()]


def routes_for_all(pair: Pair) -> bool:
    """Whether a link with no adjacency of its own depends on those that are known.

    So it is in a bond, and where a topology lists every adjacency that there is.
    """
    for cable in pair.cables:
        for claim in cable.claims:
            if claim.view.evidence == "topology":
                return True
            if claim.layer in (ROUTING, BGP):
                side = claim.said.u > claim.said.v
                ported = {each.link for each in pair.cables if each.ports[side]}
                logical = cable.link is None and cable.ports[side] and ported >= set(pair.links)
                if logical or any(map(is_aggregate, cable.ports[side])):
                    return True
    return False


def _credible(claims: Sequence[Claim]) -> list[tuple[Claim, Stamp]]:
    """The claims that count, each with the stamp that it counts by."""
    stamped, mixed = [], False
    for claim in claims:
        stamped.append(
            (claim, _FAINTLY_UP if claim.shared and claim.state == "up" else claim.stamp)
        )
        mixed = mixed or claim.state != claims[0].state
    if not mixed:
        return stamped
    ups: defaultdict[View, list[Claim]] = defaultdict(list)
    for claim in claims:
        if claim.state == "up":
            ups[claim.view].append(claim)
    mapped = [view for view in ups if view.evidence == "topology"]
    dark = {claim.said.u for claim in claims if _is_polled_down(claim)}
    firing: set[View] = set()
    kept = []
    for claim, stamp in stamped:
        if claim.state == "lost" and mapped:
            sources = [ups[view][0].source for view in mapped]
            if any(source.current for source in sources):
                continue
            stamp = max(stamp, (max(source.heard for source in sources), stamp[1], True))
        elif claim.state == "up":
            # Behind a media converter or a carrier, a port comes up whatever the far one does.
            if claim.view.evidence == "port" and dark - {claim.said.u}:
                stamp = _FAINTLY_UP
        elif claim.view in ups:
            others = ups[claim.view]
            if claim.view.evidence == "alert":
                heard = max(claim.heard, claim.source.listed)
                if max(each.stamp[0] for each in others) - heard < ALERT_SECONDS:
                    firing.add(claim.view)
            elif claim.pair and any(each.pair is claim.pair for each in others):
                continue  # The same eyes see another neighbour or VLAN on this cable.
        kept.append((claim, stamp))
    return [each for each in kept if each[0].state != "up" or each[0].view not in firing]


def _is_polled_down(claim: Claim) -> bool:
    """Unlike a trap or a log, a poll cannot have missed that a port came up again."""
    return claim.view.evidence == "port" and claim.state == "down" and claim.source.listed > 0


def _with_floating(pair: Pair) -> dict[Link, list[Claim]]:
    """Put each floating cable on the link whose other claims agree best with it.

    So the two ends' reports of one failure take down one link, though they share no name.
    """
    held = {link: list(link.claims) for link in pair.links}
    rounds: defaultdict[frozenset[View], list[Cable]] = defaultdict(list)
    for cable in pair.floating:
        if not is_alert(cable):
            rounds[frozenset(claim.view for claim in cable.claims)].append(cable)
    hosting: set[tuple[Link, int]] = set()
    for views in sorted(rounds, key=lambda views: _precedence(views, rounds[views]), reverse=True):
        layer = rounds[views][0].claims[0].layer
        own = {cable: weigh(cable.claims + cable.port_claims) for cable in rounds[views]}
        free = {
            link: weigh(claims)
            for link, claims in held.items()
            if not any(claim.view in views for claim in claims)
        }
        choices = [
            ((link, layer) not in hosting, *_distance(own[cable], free[link], link), cable, link)
            for cable in own
            for link in reversed(free)
        ]
        for *_, cable, link in sorted(choices, key=lambda choice: choice[:3]):
            if cable in own and link in free:
                held[link] += cable.claims + cable.port_claims
                hosting.add((link, layer))
                del own[cable], free[link]
    return held


def _precedence(views: frozenset[View], cables: list[Cable]) -> tuple[int, Stamp]:
    """Cables that several views share have the least choice. Then the newest go first."""
    return len(views), max(claim.stamp for cable in cables for claim in cable.claims)


def _distance(cable: Verdict, others: Verdict, link: Link) -> tuple[bool, float]:
    state = link.up if others.up is None else others.up
    apart = abs(cable.stamp[0] - others.stamp[0]) if cable.stamp and others.stamp else 0.0
    return (cable.up is not False) != (state is not False), apart
