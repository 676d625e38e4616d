"""What the operator should know: quiet feeds, disputed links, and reports that fit no link.

Each row has `advice`, which says what is wrong and what to do.
"""

from collections.abc import Iterable, Iterator
from operator import attrgetter, itemgetter
from typing import Any

from streamcrit.observations.claims import BGP, ROUTING, Claim, Link, Pair, Source
from streamcrit.observations.ledger import Ledger
from streamcrit.observations.matching import candidates, is_alert
from streamcrit.observations.rows import Rows
from streamcrit.observations.weighing import routes_for_all, weigh, weigh_pair
from streamcrit.observations.wiring import Wiring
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
_DISAGREE = (
    "The feeds disagree, and the newest change decides. Look at the link itself. If a feed has "
    "missed a change, as with a lost trap, `streamcrit sources --forget` makes it start afresh."
)
_OVERRIDDEN = (
    "An event or a time to live set this link against what the feeds see. It stays so until their "
    "view of it changes, or another event sets it."
)


def survey(ledger: Ledger, wiring: Wiring, rows: Rows, top: int | None) -> Row:
    """The reply to `sources`, but for the similar names and the links that no feed sees."""
    now = wiring.graph.time
    sources = [_source(ledger, each, now) for _, each in sorted(ledger.sources.items())]
    disputed = [row for pair in wiring.doubtful for row in _disputes(pair, now)]
    found = [each for pair in wiring.doubtful for each in _misfits(pair)]
    found += _cableless(wiring, sorted(wiring.ports.cableless, key=attrgetter("number")))
    guesses = (claim for node in wiring.ports.at for claim in wiring.ports.of(node) if claim.pair)
    found += [(each, "guess") for each in guesses if each.state == "up" and not each.superseded]
    unmatched = [_unmatched(claim, reason) for claim, reason in found]
    unmatched += [
        {"source": "table", "u": u, "u_port": "", "v": v, "v_port": "", "key": "", "state": "down"}
        | {"since": t, "reason": "several", "advice": _ADVICE["several"]}
        for (u, v), t in rows.ambiguous.items()
    ]
    unmatched.sort(
        key=lambda row: (row["reason"] == "port", -row["since"], row["u"], row["u_port"])
    )
    counts = {
        "sources": len(sources),
        "quiet": sum(row["quiet"] for row in sources),
        "rejected": sum(row["rejected"] for row in sources),
        "unmatched": len(unmatched),
        "ports": sum(row["reason"] == "port" for row in unmatched),
    }
    reply = {"sources": sources, "disputed": disputed, "unmatched": unmatched[:top]}
    return reply | {"counts": counts}


def completed(reply: Row, unseen: list[Row], similar: list[Row], top: int | None) -> Row:
    """A `survey` with the doubts that take longer to find."""
    link = itemgetter("u", "v", "key")
    rows = {link(row): row for row in (*unseen, *reply["disputed"])}.values()
    disputed = sorted(rows, key=lambda row: (row["since"], link(row)))
    counts = reply["counts"] | {"disputed": len(disputed), "similar": len(similar)}
    return reply | {"disputed": disputed[:top], "similar": similar[:top], "counts": counts}


def arisen(wiring: Wiring, serial: int) -> list[str]:
    """A few lines about the claims since `serial` that fit no link."""
    found = _cableless(wiring, (each for each in wiring.suspects if each in wiring.ports.cableless))
    found += [each for pair in wiring.suspects if isinstance(pair, Pair) for each in _misfits(pair)]
    news = [(claim, why) for claim, why in found if claim.stamp[1] > serial and why != "port"]
    return [f"{_subject(claim)}: {_ADVICE[reason]}" for claim, reason in news[:_NOTES]]


def _source(ledger: Ledger, source: Source, now: float) -> Row:
    quiet, advice = source.is_quiet(now), None
    if source.error:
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
        "heard": source.heard,
        "every": source.every,
        "quiet": quiet,
        "error": source.error or None,
        "observations": sum(map(len, source.claims.values())),
        "rejected": source.rejected,
        "last_rejected": source.last_rejected or None,
        "advice": advice,
    }


def _disputes(pair: Pair, now: float) -> Iterator[Row]:
    for link, claims, verdict in weigh_pair(pair):
        by_source: dict[Source, list[Claim]] = {}
        for claim in claims:
            if claim.state != "lost" and not claim.source.is_quiet(now):
                by_source.setdefault(claim.source, []).append(claim)
        opinions = {weigh(each).up for each in by_source.values()}
        if {True, False} <= opinions:
            yield _dispute(pair, link, claims, _DISAGREE)
        elif verdict.up not in (None, link.up):
            yield _dispute(pair, link, claims, _OVERRIDDEN)


def _dispute(pair: Pair, link: Link, claims: list[Claim], advice: str) -> Row:
    says = [
        {
            "source": claim.source.name,
            "observer": claim.view.observer or None,
            "evidence": claim.view.evidence,
            "state": claim.state,
            "since": claim.stamp[0],
        }
        for claim in sorted(claims, key=lambda claim: claim.stamp, reverse=True)
    ]
    since = max(claim.stamp[0] for claim in claims or pair.claims)
    u, v = pair.ends
    about = {"u": u, "v": v, "key": link.key, "up": link.up}
    return about | {"since": since, "says": says, "advice": advice}


def _misfits(pair: Pair) -> Iterator[tuple[Claim, str]]:
    """The failures that were put on no link, or on one of several that they fit equally."""
    for cable in pair.floating:
        for claim in cable.claims:
            if claim.state != "down":
                continue
            if is_alert(cable):
                yield claim, "several" if candidates(pair, cable) else "no_link"
            elif claim.layer in (ROUTING, BGP):
                in_view = sum(each.view == claim.view for each in pair.claims)
                if in_view < len(pair.links) and not routes_for_all(pair):
                    yield claim, "several"


def _cableless(wiring: Wiring, claims: Iterable[Any]) -> list[tuple[Claim, str]]:
    """Ports that went down on no known link, and one port of each node that has no link at all.

    A port that has always been down is taken for unused. One is still listed for each node whose
    links have no known port, since it may be that of a link.
    """
    found, seen = [], set()
    for claim in claims:
        node = claim.said.u
        pairs = wiring.pairs_at.get(node, ())
        if not any(pair.links for pair in pairs):
            if node not in seen:
                seen.add(node)
                found.append((claim, "node"))
        elif claim.state != "up" and claim.in_use:
            found.append((claim, "no_link" if claim.view.evidence == "alert" else "port"))
        elif claim.state != "up" and node not in seen:
            seen.add(node)
            if not any(each.ports[node == pair.ends[1]] for pair in pairs for each in pair.cables):
                found.append((claim, "port"))
    return found


def _unmatched(claim: Claim, reason: str) -> Row:
    names = {name: getattr(claim.said, name) for name in ("u", "u_port", "v", "v_port", "key")}
    state = {"state": claim.state, "since": claim.stamp[0]}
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
