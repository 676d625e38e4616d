"""What the page asks of a graph, whether a daemon holds it or an engine in this process.

Every op used here is read-only. The answers that the monitor follows carry no time or `seq`, so
equal graphs give equal answers. Lists are cut to a length that a browser can take, and say so.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from operator import itemgetter
from typing import Any

from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.ops import Reply

# Called as `Client.request` is.
Ask = Callable[..., Reply]

DRAWN_NODES = 5000
CRITICAL_NODES = 10

# Of a network that is not drawn whole: how many nodes the browser picks a neighbourhood from.
_NEARBY_NODES = 1000
_WINDOWS = 500
_CHANGES = 30
_OUTAGES = 50
# MOST_ROWS in static/lists.js is the same.
_ROWS = 5000
_INCIDENTS, _FEWER_INCIDENTS = 500, 10
_DOUBLE_FAILURES = 100
_NEW_LINKS = 5
# Of the nodes in outages or incidents: how many are named in all, and at least of each.
_NAMES, _NAMES_OF_EACH = 20_000, 10
_LINK_SAMPLES = 20_000_000
_SAMPLE_STEPS = (1000, 250, 60, 15)


def samples_for(links: int) -> int:
    """Fewer samples for more links, in coarse steps, since a new count empties the cache."""
    return next((n for n in _SAMPLE_STEPS if n * links <= _LINK_SAMPLES), _SAMPLE_STEPS[-1])


def reachability(status: Reply) -> float | None:
    """The share of all pairs of known nodes, up or down, that a path joins."""
    known = status["nodes"] + status["down_nodes"]
    return status["pairs"] / (known * (known - 1) // 2) if known > 1 else None


def changes(ask: Ask, top: int | None = _CHANGES) -> Reply:
    """The latest splits and merges, without those that only tell of a link's first report."""
    try:
        return ask("changes", top=top, first=False)
    except RequestError as error:
        if error.field != "first":
            raise
        # A daemon of version 0.1.0 cannot tell them apart.
        return ask("changes", top=top)


def analysis(ask: Ask, status: Reply) -> dict[str, Any]:
    """The LCC ranking and the greedy critical set, without picks that break nothing."""
    samples = samples_for(status["links"])
    critical = ask("critical", k=CRITICAL_NODES)
    pairs, picks = critical["pairs_before"], []
    for pick in critical["nodes"]:
        if pick["pairs_after"] < pairs:
            picks.append({**pick, "pairs_lost": pairs - pick["pairs_after"]})
        pairs = pick["pairs_after"]
    lcc = ask("lcc", samples=samples, top=DRAWN_NODES)
    return {
        "samples": samples,
        "ranking": lcc["nodes"],
        "warning": lcc.get("warning"),
        "pairs": critical["pairs_before"],
        "critical": picks,
    }


def outages(ask: Ask, status: Reply) -> dict[str, Any]:
    """The heaviest outages, or nothing while no root is known."""
    if not status.get("roots"):
        return {}
    reply = ask("outages", top=_OUTAGES)
    return _present(reply, "count", "outages", "labels", "why_unexplained", "doubts")


def service(ask: Ask, status: Reply) -> dict[str, Any]:
    """Who is cut off, who is at risk and what is worst to lose; nothing while no root is known."""
    if not status.get("roots"):
        return {}
    present, exposed = ask("outages", top=_ROWS), ask("exposed", top=_ROWS)
    unexplained = [{"node": name} | why for name, why in present.get("why_unexplained", {}).items()]
    return {
        "outages": _present(present, "count", "doubts")
        | {"rows": list(_sized(present["outages"]))},
        "unexplained": {"count": len(unexplained), "rows": unexplained[:_ROWS]},
        "labels": present["labels"],
        "exposed": _present(exposed, "count", "doubts") | {"rows": exposed["nodes"]},
        "cuts": ask("cuts", objective="service", top=_ROWS)["nodes"],
        "bridges": ask("bridges", objective="service", top=_ROWS)["links"],
    }


def incidents(ask: Ask, status: Reply) -> dict[str, Any]:
    """The latest losses of service, or nothing without roots or a history."""
    if not _has_record(status):
        return {}
    try:
        reply = ask("incidents", top=_INCIDENTS)
    except RequestError as error:
        if error.field != "top":
            raise
        # Together they name too many nodes.
        reply = ask("incidents", top=_FEWER_INCIDENTS)
    return {"count": reply["count"], "rows": list(_sized(reply["incidents"]))}


def availability(ask: Ask, status: Reply, seconds: float | None = None) -> dict[str, Any]:
    """The worst nodes of the last `seconds`, or of the whole history if that is shorter."""
    if not _has_record(status):
        return {}
    start = status["at"] - (seconds or math.inf)
    period = {"from": start} if start > status["history_since"] else {}
    reply = ask("availability", top=_ROWS, **period)
    kept = _present(reply, "from", "to", "counted_from", "availability", "rootless")
    return kept | {"count": status["nodes"] + status["down_nodes"], "rows": reply["nodes"]}


def maintenance(ask: Ask) -> dict[str, Any]:
    """The windows that are not over, the earliest first; nothing from a daemon that has none."""
    try:
        reply = ask("maintenance")
    except RequestError as error:
        if error.field != "op":
            raise
        return {}
    coming = [row for row in reply["windows"] if row["to"] > reply["at"]]
    coming.sort(key=itemgetter("from", "id"))
    return _present(reply, "doubts") | {
        "count": len(coming),
        "windows": list(_sized(coming[:_WINDOWS], "cut_off")),
        "conflicts": list(_sized(reply["conflicts"][:_WINDOWS], "cut_off")),
    }


def claims(ask: Ask, nodes: Sequence[str]) -> dict[str, Any]:
    """What the feeds say of some nodes and of their links, and which feeds are quiet."""
    try:
        reply = ask("sources", nodes=list(nodes), top=0)
    except RequestError as error:
        if (error.code, error.field) != ("bad_request", "nodes"):
            raise
        # An older daemon cannot tell.
        return {}
    return {
        "claims": [row for row in reply.get("claims", ()) if row["says"] or "presumed_dead" in row],
        "quiet": [row["source"] for row in reply["sources"] if row["quiet"]],
    }


def double_failures(ask: Ask, status: Reply) -> dict[str, Any]:
    reply = ask("contingencies", depth=2, objective=_objective(status), top=_DOUBLE_FAILURES)
    return {
        "objective": _objective(status),
        "count": reply["count"],
        "rows": reply["contingencies"],
    }


def new_links(ask: Ask, status: Reply, max_km: float | None = None) -> dict[str, Any]:
    return ask("reinforce", k=_NEW_LINKS, objective=_objective(status), max_km=max_km)


def impact(ask: Ask, failed: Mapping[str, Any], drawn: dict[str, Any] | None) -> dict[str, Any]:
    """Millions may be cut off, so name only the first of them and those that are `drawn`."""
    reply = ask("impact", **failed)
    on_map = {row["node"] for row in drawn["nodes"]} if drawn else set()

    def some(names: list[str]) -> dict[str, Any]:
        listed = names[:_ROWS] + [name for name in names[_ROWS:] if name in on_map]
        return {"cut_off_count": len(names), "cut_off": listed}

    answer = _present(reply, "pairs_before", "pairs_after", "doubts")
    if lost := reply.get("service"):
        answer["service"] = lost | some(lost["cut_off"])
    if "safe" in reply:
        exposed = reply["newly_exposed"]
        answer["check"] = _present(reply, "safe", "cannot_tell")
        answer["check"] |= {"names": exposed[:_ROWS], "count": len(exposed)}
    return answer | some(reply["cut_off"])


def view(ask: Ask, status: Reply, around: Sequence[str]) -> dict[str, Any]:
    """All that the page shows of one moment, but the slow `analysis`."""
    return {
        "status": status,
        "changes": changes(ask)["changes"],
        "drawing": drawing(ask, around),
        "service": service(ask, status),
    }


def drawing(ask: Ask, around: Sequence[str]) -> dict[str, Any]:
    """The whole graph, or as much of it as can be drawn `around` some nodes."""
    try:
        return _topology(ask, DRAWN_NODES, around)
    except RequestError as error:
        if error.code != "not_found":
            raise
        # One of them has been removed since it was picked.
        return _topology(ask, DRAWN_NODES, ())


def nearby(ask: Ask, around: Sequence[str]) -> dict[str, Any]:
    return _topology(ask, _NEARBY_NODES, around)


def critical_names(analysed: dict[str, Any] | None) -> tuple[str, ...]:
    return tuple(pick["node"] for pick in analysed["critical"]) if analysed else ()


def outage_names(served: dict[str, Any]) -> tuple[str, ...]:
    """Where each of the heaviest outages begins, from the answer of `service`."""
    rows = served["outages"]["rows"][:_OUTAGES] if served else ()
    origins = (row["causes"][0] if row["causes"] else {"node": row["nodes"][0]} for row in rows)
    return tuple(each[end] for each in origins for end in ("node", "u", "v") if end in each)


def _topology(ask: Ask, limit: int, around: Sequence[str]) -> dict[str, Any]:
    reply = ask("topology", limit=limit, around=list(around))
    return _present(reply, "nodes", "links", "idle", "total_nodes", "truncated")


def _present(reply: Reply, *fields: str) -> dict[str, Any]:
    return {name: reply[name] for name in fields if name in reply}


def _objective(status: Reply) -> str:
    return "service" if status.get("roots") else "pairs"


def _has_record(status: Reply) -> bool:
    return bool(status.get("roots")) and status.get("history_since") is not None


def _sized(rows: Sequence[Reply], field: str = "nodes") -> Iterator[Reply]:
    """Each row with the `size` of its list of nodes, and as many of those as there is room for."""
    room = _NAMES
    for row in rows:
        names = row[field][: max(room, _NAMES_OF_EACH)]
        room -= len(names)
        yield row | {field: names, "size": len(row[field])}
