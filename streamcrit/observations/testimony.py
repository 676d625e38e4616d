"""What each feed says of a node or a link, as rows of the reply to `sources`."""

from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import Any

from streamcrit.observations.claims import Claim, Ends
from streamcrit.observations.evidence import DOWN, UP
from streamcrit.observations.weighing import weigh_pair
from streamcrit.observations.wiring import Wiring

Row = dict[str, Any]


def about(wiring: Wiring, nodes: Sequence[str]) -> list[Row]:
    """A row for each of these nodes, and then for each link of theirs that a feed speaks of."""
    devices, rows = wiring.devices, []
    for node in dict.fromkeys(nodes):
        claims = [*devices.states.get(node, ()), *devices.answers.get(node, ())]
        death = {"presumed_dead": devices.dead[node].last} if node in devices.dead else {}
        rows.append({"node": node, "says": says(claims)} | death)
    pairs = {pair for node in nodes for pair in wiring.cabling.pairs_at.get(node, ())}
    for pair in sorted(pairs, key=attrgetter("ends")):
        u, v = pair.ends
        for link, claims, _ in sorted(weigh_pair(pair), key=attrgetter("link.key")):
            if claims:
                rows.append({"u": u, "v": v, "key": link.key, "says": says(claims, pair.ends)})
    return rows


def says(claims: Iterable[Claim], ends: Ends | None = None) -> list[Row]:
    """Newest first. With `ends`, each has the ports and addresses that it names at those."""
    return [
        {
            "source": claim.source.name,
            "observer": claim.view.observer or None,
            "evidence": claim.view.evidence,
            "state": "lost" if not claim.in_sight else UP if claim.state == UP else DOWN,
            "since": claim.stamp.t,
        }
        | (_at_ends(claim, ends) if ends else {})
        for claim in sorted(claims, key=attrgetter("stamp", "source.name"), reverse=True)
    ]


def _at_ends(claim: Claim, ends: Ends) -> Row:
    said = claim.said
    near, far = "vu" if said.u == ends[1] or said.v == ends[0] else "uv"
    named = {
        f"{near}_port": said.u_port,
        f"{far}_port": said.v_port,
        f"{near}_address": said.u_address,
        f"{far}_address": said.v_address,
    }
    return {field: text for field, text in sorted(named.items()) if text}
