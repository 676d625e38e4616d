"""From the claims about a pair of nodes to its cables and links.

Claims that share a port, an address or a key are one cable. The pair has as many links as any one
view has cables. The view with the most lays its cables on the links; a cable that shares no name
with those *floats*, and `weighing` finds it a link each time.

The number of links depends on the claims alone. Their keys also depend on who spoke first.
"""

import itertools
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator
from typing import NamedTuple

from streamcrit.formats.text.cells import cable_key
from streamcrit.formats.text.ports import ports_of_key
from streamcrit.observations.claims import Cable, Claim, Link, Names, Pair, View
from streamcrit.observations.evidence import BGP, KINDS, ROUTING
from streamcrit.protocol.values import NAME_BYTES

_TRUST = tuple(KINDS)
_FILES = View("", "", "inventory", "")


class _Mention(NamedTuple):
    """A claim, or a link as files know it."""

    names: Names
    view: View
    of: Claim | Link


def match(pair: Pair) -> list[Link]:
    """Bring the pair's cables and links up to date, and return the links that it lost."""
    if _has_one_cable(pair):
        _match_one_cable(pair)
        return []
    claims = [claim for claim in pair.claims if not claim.aside]
    if len(claims) > 1 and any(claim.layer == ROUTING for claim in claims):
        # A BGP session can go round a failed cable.
        claims = [claim for claim in claims if claim.layer != BGP]
    mentions = [_Mention(claim.names(), claim.view, claim) for claim in claims]
    for link in pair.links:
        if link.ports or link.name:
            names = (*ports_of_key(link.ports or ""), "", "", link.name or "")
            mentions.append(_Mention(names, _FILES, link))
    pair.cables = [_cable(group) for group in _join(mentions)]

    listed = sum(not link.made for link in pair.links)
    leading = _leading_cables(pair.cables, listed)
    count = max(listed, len(leading))
    lost = _drop_surplus(pair, count, leading) if len(pair.links) > count else []
    _lay(pair, leading, count)
    for cable in pair.cables:
        if cable.link is None and len(fitting := candidates(pair, cable)) == 1:
            cable.link = fitting[0]
        for claim in cable.claims:
            claim.link_key = cable.link.key if cable.link else None
    pair.floating = [cable for cable in pair.cables if cable.link is None]
    gather(pair)
    return lost


def gather(pair: Pair) -> None:
    """Hand each link the claims of its cables."""
    for link in pair.links:
        link.claims = []
    for cable in pair.cables:
        if cable.link:
            cable.link.claims += cable.claims + cable.port_claims


def is_alert(cable: Cable) -> bool:
    return all(claim.view.evidence == "alert" for claim in cable.claims)


def candidates(pair: Pair, cable: Cable) -> list[Link]:
    """The links that a cable might be. An alert must not contradict what is known of them."""
    if not is_alert(cable):
        return _routed_links(pair, cable) or pair.links
    keys = {claim.said.key for claim in cable.claims}
    named = [link for link in pair.links if link.key in keys and (link.key or not link.made)]
    if named and (keys != {""} or not any(cable.ports)):
        return named
    others = {each.link for each in pair.cables if each is not cable and _differ(each, cable)}
    return [link for link in pair.links if link not in others and not (link.name and keys != {""})]


def adjacencies(pair: Pair) -> int:
    """As many as any routing database has between the two routers."""
    views = Counter(
        view
        for cable in pair.cables
        for view in {
            c.view for c in cable.claims if c.view.evidence == "topology" and c.source.node
        }
    )
    return max(views.values(), default=0)


def _routed_links(pair: Pair, cable: Cable) -> list[Link]:
    """If every adjacency of the databases is on a known link, one without names is among those."""
    if not any(claim.view.evidence == "topology" for claim in cable.claims):
        return []
    routed = {each.link for each in pair.cables if any(c.layer == ROUTING for c in each.claims)}
    links = [link for link in pair.links if link in routed]
    return links if len(links) == adjacencies(pair) else []


def _has_one_cable(pair: Pair) -> bool:
    """The usual case: each view speaks of the pair once, and there is no second link."""
    views = {
        claim.view
        for claim in pair.claims
        if claim.layer != BGP and claim.view.evidence != "alert" and not claim.aside
    }
    return len(views) == len(pair.claims) > 0 and len(pair.links) <= 1


def _match_one_cable(pair: Pair) -> None:
    cable = Cable(list(pair.claims), (set(), set()))
    if not pair.links:
        pair.links.append(Link(next(_keys(cable)), made=True))
    link = cable.link = pair.links[0]
    pair.cables, pair.floating, link.claims = [cable], [], list(pair.claims)
    for claim in pair.claims:
        claim.link_key = link.key
        _add_ports(cable, claim.names())
    if link.ports:
        _add_ports(cable, ports_of_key(link.ports))


def _add_ports(cable: Cable, names: tuple[str, ...]) -> None:
    if names[0]:
        cable.ports[0].add(names[0])
    if names[1]:
        cable.ports[1].add(names[1])


def _join(mentions: list[_Mention]) -> list[list[_Mention]]:
    """The groups that shared names connect."""
    bearers: dict[tuple[int, str], list[int]] = {}
    for place, mention in enumerate(mentions):
        for slot, name in enumerate(mention.names):
            if name:
                bearers.setdefault((slot, name), []).append(place)
    groups = [[place] for place in range(len(mentions))]
    for (slot, _), places in bearers.items():
        if len(places) > 1 and not _is_ambiguous(slot, [mentions[place] for place in places]):
            joined = groups[places[0]]
            for place in places:
                if groups[place] is not joined:
                    joined += groups[place]
                    for member in groups[place]:
                        groups[member] = joined
    distinct = {id(group): group for group in groups}.values()
    return [[mentions[place] for place in sorted(group)] for group in distinct]


def _is_ambiguous(slot: int, mentions: list[_Mention]) -> bool:
    """Whether some view gives this one name to two cables, as unnumbered links do an address."""
    seen: dict[View, Hashable] = {}
    for names, view, of in mentions:
        rest: Hashable
        if view.evidence == "alert":
            continue
        if slot > 1:
            rest = names[0], names[1], of.key if isinstance(of, Link) else of.said.id
        elif isinstance(of, Claim) and view.evidence == "neighbor":
            # A node knows its own ports, and only hears what its neighbour calls the others.
            rest = names[of.said.u > of.said.v]
        else:
            rest = names[1 - slot]
        if rest and seen.setdefault(view, rest) != rest:
            return True
    return False


def _cable(group: list[_Mention]) -> Cable:
    cable = Cable([], (set(), set()))
    for names, _, of in group:
        _add_ports(cable, names)
        if isinstance(of, Claim):
            cable.claims.append(of)
        elif cable.link is None:
            cable.link = of
    return cable


def _leading_cables(cables: list[Cable], listed: int) -> list[Cable]:
    """The cables of the view that has the most."""
    views: defaultdict[View, dict[Cable, None]] = defaultdict(dict)
    for cable in cables:
        for claim in cable.claims:
            if claim.view.evidence != "alert":
                views[claim.view][cable] = None
    if views:
        best = max(views, key=lambda view: (len(views[view]), _TRUST.index(view.evidence), view))
        return list(views[best])
    if listed:
        return []
    # Alerts make links only where nothing else knows any. Each end may have its own.
    named = [cable for cable in cables if all(cable.ports) or cable.claims[0].said.key]
    return named or cables[:1]


def _drop_surplus(pair: Pair, count: int, leading: list[Cable]) -> list[Link]:
    former = {claim.link_key for cable in leading for claim in cable.claims}
    ranked = sorted(pair.links, key=lambda link: (link.made, link.key not in former))
    kept = set(ranked[:count])
    pair.links = [link for link in pair.links if link in kept]
    return ranked[count:]


def _lay(pair: Pair, leading: list[Cable], count: int) -> None:
    """Give the leading cables links: those they had, then any that are free, then new ones.

    One that might be a link whose ports only a file knows is left to float.
    """
    taken = {cable.link for cable in leading}
    loose = [cable for cable in leading if cable.link is None]
    rivals = [
        each for each in pair.cables if each.link and each.link not in taken and any(each.ports)
    ]
    certain = [cable for cable in loose if all(_differ(cable, rival) for rival in rivals)]
    taken.update(rival.link for rival in rivals)
    free = {link.key: link for link in pair.links if link not in taken}
    places = {key: place for place, key in enumerate(free)}
    for cable in certain:
        if former := [claim.link_key for claim in cable.claims if claim.link_key in free]:
            cable.link = free.pop(min(former, key=places.__getitem__))
    for cable in certain:
        if cable.link is None and free:
            cable.link = free.pop(_likeliest(cable, free.values()).key)
    used, sure = {link.key for link in pair.links}, set(certain)
    for cable in certain + loose:
        if cable.link is None and len(pair.links) < count:
            link = Link(next(key for key in _keys(cable) if key not in used), made=True)
            pair.links.append(link)
            used.add(link.key)
            cable.link = link if cable in sure else None


def _likeliest(cable: Cable, free: Iterable[Link]) -> Link:
    """A log tells of changes, so its first line is about a link that was in the other state."""
    key, first = next(_keys(cable)), cable.claims[0]
    was_up = (first.state == "up") != (first.view.evidence in ("adjacency", "bgp"))
    return max(free, key=lambda link: (link.up == was_up, link.key == key))


def _keys(cable: Cable) -> Iterator[str]:
    """Keys for a new link, best first."""
    for said in (claim.said for claim in cable.claims):
        if said.key:
            yield said.key
        elif said.u_port and said.v_port:
            key = cable_key(said.u, said.u_port, said.v, said.v_port)
            if len(key.encode()) <= NAME_BYTES:
                yield key
    yield ""
    yield from map(str, itertools.count(2))


def _differ(one: Cable, other: Cable) -> bool:
    return any(a and b and a.isdisjoint(b) for a, b in zip(one.ports, other.ports, strict=True))
