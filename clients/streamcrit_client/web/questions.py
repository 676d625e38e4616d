"""What the page asks of a graph, whether a daemon holds it or an engine in this process.

Every op used here is read-only. Answers carry no time or `seq`, so equal graphs give equal answers.
"""

from collections.abc import Callable, Sequence
from typing import Any

from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.ops import Reply

# Called as `Client.request` is.
Ask = Callable[..., Reply]

DRAWN_NODES = 5000
CRITICAL_NODES = 10

_CHANGES = 30
_OUTAGES = 50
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
    return {
        "samples": samples,
        "ranking": ask("lcc", samples=samples, top=DRAWN_NODES)["nodes"],
        "pairs": critical["pairs_before"],
        "critical": picks,
    }


def outages(ask: Ask, status: Reply) -> dict[str, Any]:
    """The heaviest outages, or nothing while no root is known."""
    if not status.get("roots"):
        return {}
    reply = ask("outages", top=_OUTAGES)
    return {name: reply[name] for name in ("count", "outages", "labels")}


def drawing(ask: Ask, around: Sequence[str]) -> dict[str, Any]:
    """The whole graph, or as much of it as can be drawn `around` some nodes."""
    try:
        reply = ask("topology", limit=DRAWN_NODES, around=list(around))
    except RequestError as error:
        if error.code != "not_found":
            raise
        # One of them has been removed since it was picked.
        reply = ask("topology", limit=DRAWN_NODES)
    return {name: reply[name] for name in ("nodes", "links", "total_nodes", "truncated")}


def critical_names(analysed: dict[str, Any] | None) -> tuple[str, ...]:
    return tuple(pick["node"] for pick in analysed["critical"]) if analysed else ()
