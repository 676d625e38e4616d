"""From the claims about a link to whether it works, by the rules in `evidence`."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from streamcrit.formats.text.ports import is_aggregate
from streamcrit.observations.claims import Cable, Claim, Link, Pair, Stamp, View
from streamcrit.observations.evidence import (
    ALERT_SECONDS,
    BGP,
    DOWN,
    HOLD_SECONDS,
    INVENTORY,
    PORT,
    ROUTING,
    UP,
    WITHDRAWN,
)
from streamcrit.observations.matching import is_alert

# Evidence that a link is up, to which any other is preferred.
_FAINTLY_UP = Stamp(0.0, 0, False)


class Verdict(NamedTuple):
    """`up` is None if nothing tells. `stamp` is that of the newest change that was weighed."""

    up: bool | None
    stamp: Stamp | None
    routing: Stamp | None


class Weighed(NamedTuple):
    """A link with its claims, those of the floating cables included."""

    link: Link
    claims: list[Claim]
    verdict: Verdict


def weigh(claims: Sequence[Claim], routing: Stamp | None = None) -> Verdict:
    """`routing` stands in where no claim is of that layer."""
    newest: list[Stamp | None] = [None] * (INVENTORY + 1)
    direct = False
    for claim, stamp in standing(claims):
        best = newest[claim.layer]
        if best is None or stamp > best:
            newest[claim.layer] = stamp
        if claim.layer == BGP and claim.said.u_port:
            direct = True
    port, inventory = newest[PORT], newest[INVENTORY]
    own = newest[ROUTING] or newest[BGP]
    route = own or routing
    last = max(port, route) if port and route else port or route
    if (inventory and inventory.down) or (route and route.down):
        return Verdict(False, last, route)
    if port and port.down:
        # An adjacency that came up later proves the port, unless it can have gone another way.
        return Verdict(bool(own and own > port and (newest[ROUTING] or direct)), last, route)
    return Verdict(True if last else None, last, route)


def standing(claims: Sequence[Claim]) -> list[tuple[Claim, Stamp]]:
    """The claims that nothing outranks, each with the stamp that it counts by."""
    if not conflict(claims):
        return [(c, _FAINTLY_UP if c.shared and c.state == UP else c.stamp) for c in claims]
    kept = []
    for claim in claims:
        if not any(_outranks(other, claim) for other in claims):
            faint = claim.state == UP and (claim.shared or _faces_dark(claim, claims))
            kept.append((claim, _FAINTLY_UP if faint else claim.stamp))
    return kept


def conflict(claims: Sequence[Claim]) -> bool:
    """Whether one may outrank another: they differ within a layer, or one is withdrawn."""
    up = down = 0
    for claim in claims:
        if claim.state == UP:
            up |= 1 << claim.layer
        else:
            down |= 1 << claim.layer if claim.state == DOWN else -1
    return up & down != 0


def vouches(poll: Claim, withdrawn: Claim) -> bool:
    """Whether a poll saw a link working, and was live when another source last withdrew it."""
    live = (
        poll.polled and poll.in_sight and poll.vouched + poll.source.patience >= withdrawn.vouched
    )
    return live and poll.state == UP and poll.layer != INVENTORY and poll.view.evidence != "alert"


def _outranks(other: Claim, claim: Claim) -> bool:
    if (other.state == UP) == (claim.state == UP):
        return False
    if "alert" in (claim.view.evidence, other.view.evidence):
        # Every alert about a link must resolve.
        still_fires = claim.stamp.t - max(other.heard, other.source.listed) < ALERT_SECONDS
        return claim.state == UP and other.view == claim.view and still_fires
    if claim.state != UP and other.view == claim.view and claim.pair and other.pair is claim.pair:
        return True  # The same observer sees another neighbour or VLAN on this cable.
    if claim.state == WITHDRAWN:
        return vouches(other, claim)
    if not other.polled or other.layer != claim.layer or other.state == WITHDRAWN:
        return False
    # That a port is up says nothing of the far port, or of who is heard on it.
    same_port = claim.view.evidence == "port" and claim.said.u == other.said.u
    if other.state == UP and other.view.evidence == "port" and not same_port:
        return False
    may_return = claim.polled and claim.in_sight
    hold = max(HOLD_SECONDS, claim.source.patience) if may_return else HOLD_SECONDS
    return other.vouched >= claim.vouched + hold


def _faces_dark(claim: Claim, claims: Sequence[Claim]) -> bool:
    """Behind a media converter or a carrier, a port comes up though the far one is polled down."""
    return claim.view.evidence == "port" and any(
        far.view.evidence == "port" and far.state == DOWN and far.polled
        for far in claims
        if far.said.u != claim.said.u
    )


def weigh_pair(pair: Pair) -> list[Weighed]:
    if len(pair.links) == 1:
        link = pair.links[0]
        return [Weighed(link, link.claims, weigh(link.claims))]
    held = _with_floating(pair)
    verdicts = {link: weigh(claims) for link, claims in held.items()}
    routes = [verdict.routing for verdict in verdicts.values() if verdict.routing]
    if routes and len(routes) < len(verdicts) and routes_for_all(pair):
        whole = max(routes) if all(stamp.down for stamp in routes) else _FAINTLY_UP
        verdicts = {link: weigh(claims, whole) for link, claims in held.items()}
    return [Weighed(link, held[link], verdict) for link, verdict in verdicts.items()]


def routes_for_all(pair: Pair) -> bool:
    """Whether a link with no adjacency of its own depends on those that are known.

    So it is in a bond, and where a topology has an adjacency that may be on any of the links.
    """
    return is_bonded(pair) or any(
        claim.view.evidence == "topology" and not (claim.source.node and cable.link)
        for cable in pair.cables
        for claim in cable.claims
    )


def is_bonded(pair: Pair) -> bool:
    """Whether an adjacency is on a bond's port, or on a port that none of the links has."""
    for cable in pair.cables:
        for claim in cable.claims:
            if claim.layer in (ROUTING, BGP):
                side = claim.said.u > claim.said.v
                ported = {each.link for each in pair.cables if each.ports[side]}
                logical = cable.link is None and cable.ports[side] and ported >= set(pair.links)
                if logical or any(map(is_aggregate, cable.ports[side])):
                    return True
    return False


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
    apart = abs(cable.stamp.t - others.stamp.t) if cable.stamp and others.stamp else 0.0
    return (cable.up is not False) != (state is not False), apart
