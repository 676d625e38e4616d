"""The reply to `sources`: quiet feeds, links in doubt, and reports that fit no link.

Each row has `advice`, which says what is wrong and what to do.
"""

from collections.abc import Iterable, Iterator
from operator import attrgetter, itemgetter
from typing import Any

from streamcrit.observations.assessment import hosts_out
from streamcrit.observations.cabling import Cabling
from streamcrit.observations.claims import Claim, Pair, Source
from streamcrit.observations.doubts import Doubt, find_doubts
from streamcrit.observations.evidence import BGP, DOWN, ROUTING, UP
from streamcrit.observations.ledger import Ledger
from streamcrit.observations.matching import candidates, is_alert
from streamcrit.observations.rows import Rows
from streamcrit.observations.testimony import says
from streamcrit.observations.weighing import routes_for_all
from streamcrit.observations.wiring import Wiring
from streamcrit.protocol.reports import NOTIFIER
from streamcrit.protocol.values import show

Row = dict[str, Any]

_NOTES = 5
_ADVICE = {
    "no_link": (
        "No link between these nodes has these ports or this key, so nothing changed. Correct the "
        "report's names, or add the cable to the topology."
    ),
    "several": (
        "These nodes have several links, and the report does not say which it means. Give it a "
        "port or a key."
    ),
    "port": (
        "No known link is on this port. If it leads to another node, feed that cable with its "
        "ports; if it is an access port, there is nothing to do."
    ),
    "node": (
        "No link is known at this node, so its ports change nothing. If the topology has another "
        "name for it, list both in --aliases."
    ),
    "guess": (
        "The log does not say who this neighbour is, so it has a stand-in. Add its name to "
        "--aliases, or feed the cable on this port from LLDP or a table."
    ),
}


def survey(ledger: Ledger, wiring: Wiring, rows: Rows, top: int | None) -> Row:
    """All of the reply but the similar names."""
    now, cabling = wiring.graph.time, wiring.cabling
    feeds = [source for _, source in sorted(ledger.sources.items())]
    out = hosts_out(wiring.graph, [source for source in feeds if source.is_quiet(now)])
    sources = [_source(source, now, source.node in out) for source in feeds]
    doubts = find_doubts(wiring, feeds, now)
    disputed = _links([doubt for doubt in doubts if doubt.reason.disputed], cabling)
    unseen = _links([each for each in doubts if not each.reason.disputed and each.link.up], cabling)
    unmatched = _unmatched_rows(wiring, rows)
    counts = {
        "sources": len(sources),
        "quiet": sum(row["quiet"] for row in sources),
        "cut_off": sum(row["cut_off"] for row in sources),
        "rejected": sum(row["rejected"] for row in sources),
        "disputed": len(disputed),
        "unseen": len(unseen),
        "unmatched": len(unmatched),
        "ports": sum(row["reason"] == "port" for row in unmatched),
    }
    lists = {"disputed": disputed[:top], "unseen": unseen[:top], "unmatched": unmatched[:top]}
    return {"sources": sources, **lists, "counts": counts}


def arisen(cabling: Cabling, serial: int) -> list[str]:
    """A few lines about the claims since `serial` that fit no link."""
    changed, cabling.misfits = cabling.misfits, {}
    found = _cableless(cabling, (each for each in changed if each in cabling.ports.cableless))
    found += [each for pair in changed if isinstance(pair, Pair) for each in _misfits(pair)]
    news = [(claim, why) for claim, why in found if claim.stamp.arrival > serial and why != "port"]
    return [f"{_subject(claim)}: {_ADVICE[reason]}" for claim, reason in news[:_NOTES]]


def _source(source: Source, now: float, node_is_out: bool) -> Row:
    quiet, advice = source.is_quiet(now), None
    if quiet and node_is_out:
        advice = "Its node is in an outage, so its silence is a symptom. See `streamcrit outages`."
    elif source.error and source.kind == NOTIFIER:
        advice = "A message could not be delivered, and will be tried again. Check the destination."
    elif source.error:
        advice = "The feed runs, but cannot read its source. Its links stay as it last saw them."
    elif quiet:
        advice = (
            "The feed has stopped reporting, and its links stay as it last saw them. Start it "
            "again, or drop it with `streamcrit sources --forget`."
        )
    elif source.rejected:
        advice = "Some of what it read was not understood, and changed nothing."
    return {
        "source": source.name,
        "kind": source.kind,
        "node": source.node or None,
        "heard": source.heard,
        "every": source.every,
        "quiet": quiet,
        "cut_off": quiet and node_is_out,
        "error": source.error or None,
        "observations": sum(map(len, source.claims.values())),
        "rejected": source.rejected,
        "last_rejected": source.last_rejected or None,
        "advice": advice,
    }


def _links(doubts: list[Doubt], cabling: Cabling) -> list[Row]:
    rows = [_link(doubt, cabling) for doubt in doubts]
    return sorted(rows, key=lambda row: (row["since"], row["u"], row["v"], row["key"]))


def _link(doubt: Doubt, cabling: Cabling) -> Row:
    pair, link, claims, reason = doubt
    # Of a link that nobody has spoken of, the doubt dates from what was said around it.
    around = (c for end in pair.ends for each in cabling.pairs_at[end] for c in each.claims)
    since = max((claim.stamp.t or claim.source.heard for claim in claims or around), default=0.0)
    u, v = pair.ends
    about = {"u": u, "v": v, "key": link.key, "up": link.up}
    return about | {"since": since, "says": says(claims), "advice": reason.advice}


def _unmatched_rows(wiring: Wiring, rows: Rows) -> list[Row]:
    cabling = wiring.cabling
    found = [each for pair in wiring.verdicts.notable for each in _misfits(pair)]
    found += _cableless(cabling, sorted(cabling.ports.cableless, key=attrgetter("number")))
    guesses = (claim for node in cabling.ports.at for claim in cabling.ports.of(node) if claim.pair)
    found += [(each, "guess") for each in guesses if each.state == UP and not each.aside]
    unmatched = [_unmatched(claim, reason) for claim, reason in found]
    unmatched += [
        {"source": "table", "u": u, "u_port": "", "v": v, "v_port": "", "key": "", "state": DOWN}
        | {"since": t, "reason": "several", "advice": _ADVICE["several"]}
        for (u, v), t in rows.ambiguous.items()
    ]
    named = itemgetter("u", "u_port", "v", "v_port", "key", "source")
    return sorted(unmatched, key=lambda row: (row["reason"] == "port", -row["since"], named(row)))


def _misfits(pair: Pair) -> Iterator[tuple[Claim, str]]:
    """The failures that were put on no link, or on one of several that they fit equally."""
    for cable in pair.floating:
        for claim in cable.claims:
            if claim.state != DOWN:
                continue
            if is_alert(cable):
                yield claim, "several" if candidates(pair, cable) else "no_link"
            elif claim.layer in (ROUTING, BGP):
                in_view = sum(each.view == claim.view for each in pair.claims)
                if in_view < len(pair.links) and not routes_for_all(pair):
                    yield claim, "several"


def _cableless(cabling: Cabling, claims: Iterable[Any]) -> list[tuple[Claim, str]]:
    """Ports that went down on no known link, and one port of each node that has no link at all.

    A port that has always been down is taken for unused. One is still listed for each node whose
    links have no known port, since it may be that of a link.
    """
    found, seen = [], set()
    for claim in claims:
        node = claim.said.u
        pairs = cabling.pairs_at.get(node, ())
        if not any(pair.links for pair in pairs):
            if node not in seen:
                seen.add(node)
                found.append((claim, "node"))
        elif claim.state != UP and claim.in_use:
            found.append((claim, "no_link" if claim.view.evidence == "alert" else "port"))
        elif claim.state != UP and node not in seen:
            seen.add(node)
            if not any(each.ports[node == pair.ends[1]] for pair in pairs for each in pair.cables):
                found.append((claim, "port"))
    return found


def _unmatched(claim: Claim, reason: str) -> Row:
    names = {name: getattr(claim.said, name) for name in ("u", "u_port", "v", "v_port", "key")}
    state = {"state": UP if claim.state == UP else DOWN, "since": claim.stamp.t}
    return {
        "source": claim.source.name,
        **names,
        **state,
        "reason": reason,
        "advice": _ADVICE[reason],
    }


def _subject(claim: Claim) -> str:
    said = claim.said
    ends = ((said.u, said.u_port), (said.v, said.v_port))
    return " to ".join(show(f"{node} {port}".strip()) for node, port in ends if node)
