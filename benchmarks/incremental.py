"""Asking again after one random link event in one large component, through the socket."""

import random
import statistics
import sys
from collections.abc import Callable, Iterator
from functools import partial

import igraph

from benchmarks.harness import Row, cnp_graph, ny_roads, serving, show, timed
from streamcrit_client import Client

_QUICK_EVENTS, _SLOW_EVENTS, _FLAPS, _ROOTS = 300, 100, 40, 20
_SAMPLES, _HELD = 200, 5
_FIRST = "A new daemon's first answer"

Ask = Callable[[], object]


class _Events:
    """A random link goes down, or once some are down, as often one of those comes back."""

    def __init__(self, client: Client, links: list[tuple[int, int]]) -> None:
        self._client, self._up = client, list(links)
        self._down: list[tuple[int, int]] = []
        self._draw = random.Random(0)

    def one(self) -> None:
        # Never the latest few failures, so that the graph is never as it was before.
        repair = len(self._down) > _HELD and self._draw.random() < 0.5
        source, target = (self._down, self._up) if repair else (self._up, self._down)
        target.append(source.pop(self._draw.randrange(len(source) - repair * _HELD)))
        self._send("up" if repair else "down", target[-1])

    def flap(self) -> None:
        link = self._draw.choice(self._up)
        self._send("down", link)
        self._send("up", link)

    def _send(self, op: str, link: tuple[int, int]) -> None:
        self._client.ingest([{"op": op, "u": str(link[0]), "v": str(link[1])}])


def _times(event: Callable[[], None], ask: Ask, repeats: int) -> list[float]:
    times = []
    for _ in range(repeats):
        event()
        times.append(timed(ask))
    return times


def _row(work: str, times: list[float], beside: str, peer: float, target: str) -> Row:
    median = statistics.median(times)
    tail = statistics.quantiles(times, n=100, method="inclusive")[98] * 1e3
    ours = f"{median * 1e3:,.1f} ms (99th percentile {tail:,.1f}, slowest {max(times) * 1e3:,.0f})"
    return Row(work, ours, beside, f"{peer * 1e3:,.1f} ms", f"{peer / median:.1f}", target)


def _single_failures(name: str, size: int, links: list[tuple[int, int]]) -> Iterator[Row]:
    peer = timed(igraph.Graph(size, links).articulation_points, repeats=9)
    draw, nodes = random.Random(1), sorted({str(node) for link in links for node in link})
    with serving(links) as client:
        client.ingest({"op": "describe", "u": u, "root": True} for u in draw.sample(nodes, _ROOTS))
        events = _Events(client, links)
        asks: dict[str, Ask] = {
            "`cuts`": client.cuts,
            "`bridges`": client.bridges,
            "`impact` of one node": lambda: client.request("impact", nodes=[draw.choice(nodes)]),
            "`outages`": client.outages,
        }
        for title, ask in asks.items():
            ask()
            times, beside = _times(events.one, ask, _QUICK_EVENTS), "igraph's articulation points"
            yield _row(f"{title} after one event, {name}", times, beside, peer, _target(name, 10))


def _repeated(
    name: str, links: list[tuple[int, int]], title: str, target: int | None, op: str, **fields: int
) -> Iterator[Row]:
    """The first answers after an event, which set up what later ones use, are among the times."""
    with serving(links) as client:
        ask, events = partial(client.request, op, **fields), _Events(client, links)
        first = timed(ask)
        if target:
            times = _times(events.one, ask, _SLOW_EVENTS)
            yield _row(
                f"{title} after one event, {name}", times, _FIRST, first, _target(name, target)
            )

        def ask_for_nothing() -> None:
            if ask()["recomputed"]["nodes"]:
                raise SystemExit(f"{title} was recomputed after a flap that was undone")

        times = _times(events.flap, ask_for_nothing, _FLAPS)
        aim = _target(name, 100) if "samples" in fields else ""
        yield _row(f"{title} after an undone flap, {name}", times, _FIRST, first, aim)


def _target(name: str, ratio: int) -> str:
    return f"at least {ratio}" if name == "NY" else ""


def run(names: tuple[str, ...] = ("NY", "condmat", "powergrid")) -> Iterator[Row]:
    for name in names:
        size, links = ny_roads() if name == "NY" else cnp_graph(name)
        yield from _single_failures(name, size, links)
        yield from _repeated(name, links, "Greedy, k = 10,", 5, "critical", k=10)
        yield from _repeated(name, links, "LCC", 10, "lcc", samples=_SAMPLES)
        yield from _repeated(name, links, "Connectedness", None, "connectedness", samples=_SAMPLES)


if __name__ == "__main__":
    show(run(tuple(sys.argv[1:])) if sys.argv[1:] else run())
