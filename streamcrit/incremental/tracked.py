"""The measures that can be read off trackers. Each gives the same reply as in `measures`."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from streamcrit.compute import ranking
from streamcrit.compute.work import Work
from streamcrit.incremental.searches import Scratch
from streamcrit.incremental.separators import BRIDGE_PAIRS, PAIRS_LOST, PAIRS_SAVED
from streamcrit.incremental.topology import Topology
from streamcrit.incremental.tracker import Draws, Tracker
from streamcrit.kernels.jit import Bools, Floats, Longs
from streamcrit.live.arrays import UP
from streamcrit.live.graph import LiveGraph
from streamcrit.live.working_links import padded
from streamcrit.measures import lcc
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.ops import Reply, Request

# Beyond these, the plain measures are about as quick.
_MOST_ROWS, _MOST_PICKS = 1000, 32
# How many scores are in memory at a time.
_BATCH = 1 << 18
_WAIT_SECONDS = 0.05


class UpNodes(NamedTuple):
    """As much about the nodes that are up as a reply depends on: `total` records, less `absent`."""

    total: int = 0
    absent: bytes = b""


class Working(NamedTuple):
    """What works at the moment of a request."""

    topology: Topology
    links: Bools
    nodes: UpNodes


@dataclass
class Trackers:
    """What is kept for the requests that have one `Shortcut.key`."""

    items: list[Tracker] = field(default_factory=list)
    lock: threading.Lock = field(default_factory=threading.Lock)


class Shortcut(ABC):
    """How one op is answered from trackers. Any thread may `ask`."""

    tells_recomputed = True

    def ask(self, request: Request, kept: Trackers, now: Working, work: Work) -> Reply:
        while not kept.lock.acquire(timeout=_WAIT_SECONDS):
            work.check()
        try:
            kept.items = kept.items or self._start(request, now.topology)
            return self._answer(kept.items, request, now, work)
        except BaseException as error:
            if not isinstance(error, RequestError):  # A move may have been left half done.
                kept.items = []
            raise
        finally:
            kept.lock.release()

    @abstractmethod
    def key(self, request: Request) -> Hashable:
        """None for a request that it cannot answer."""

    def up_nodes(self, graph: LiveGraph) -> UpNodes:
        return UpNodes()

    def suits(self, topology: Topology) -> bool:
        return True

    def bytes_for(self, request: Request, topology: Topology) -> int:
        return Tracker.bytes_for(topology)

    def _start(self, request: Request, topology: Topology) -> list[Tracker]:
        return [Tracker(topology, Scratch.of(topology.size))]

    @abstractmethod
    def _answer(
        self, trackers: list[Tracker], request: Request, now: Working, work: Work
    ) -> Reply: ...


class Cuts(Shortcut):
    tells_recomputed = False

    def key(self, request: Request) -> Hashable:
        return "single failures" if _lists_few(request) else None

    def _answer(self, trackers: list[Tracker], request: Request, now: Working, work: Work) -> Reply:
        (tracker,), topology, top = trackers, now.topology, request["top"]
        tracker.move(topology, now.links, work)
        nodes, pairs = tracker.scores(PAIRS_LOST)
        best = _best(topology, nodes, pairs.astype(np.float64), top, 0)
        rows = zip(topology.names.take(nodes[best]).tolist(), pairs[best].tolist(), strict=True)
        return {"count": len(nodes), "nodes": [{"node": u, "pairs_lost": n} for u, n in rows]}


class Bridges(Cuts):
    """It has the same key, and so reads the same tracker."""

    def _answer(self, trackers: list[Tracker], request: Request, now: Working, work: Work) -> Reply:
        (tracker,), topology, top = trackers, now.topology, request["top"]
        tracker.move(topology, now.links, work)
        nodes, pairs = tracker.scores(BRIDGE_PAIRS)
        worst = ranking.contenders(pairs.astype(np.float64), top, 0)
        links = tracker.places["bridge"][nodes[worst]].astype(np.int64)
        ends = np.array((topology.u[links], topology.v[links]), np.int64)
        us, vs = (topology.names.take(each).tolist() for each in ends)
        keys, losses = topology.keys.take(links).tolist(), (-pairs[worst]).tolist()
        rows = sorted(zip(losses, map(min, us, vs), map(max, us, vs), keys, strict=True))[:top]
        return {"links": [{"u": u, "v": v, "key": k, "pairs_lost": -n} for n, u, v, k in rows]}


class Greedy(Shortcut):
    """A tracker for the graph before each pick, and one for what is left."""

    def key(self, request: Request) -> Hashable:
        plain = request["method"] == "greedy" and not request["protected"]
        return ("greedy", request["k"]) if plain and request["k"] <= _MOST_PICKS else None

    def up_nodes(self, graph: LiveGraph) -> UpNodes:
        return UpNodes(int(graph.state.up_nodes))

    def bytes_for(self, request: Request, topology: Topology) -> int:
        return int(request["k"] + 1) * Tracker.bytes_for(topology)

    def _start(self, request: Request, topology: Topology) -> list[Tracker]:
        scratch = Scratch.of(topology.size)
        return [Tracker(topology, scratch) for _ in range(request["k"] + 1)]

    def _answer(self, trackers: list[Tracker], request: Request, now: Working, work: Work) -> Reply:
        topology, working = now.topology, padded(now.links, len(now.topology.u))
        names: list[str] = []
        saved: list[int] = []
        for tracker in trackers:
            tracker.move(topology, working, work)
            nodes, gains = tracker.scores(PAIRS_SAVED)
            if len(names) == request["k"] or not len(nodes):
                break
            saved.append(int(gains.max()))
            pick = _best_linked(topology, working, nodes[gains == saved[-1]])
            names.append(topology.names[pick])
            working[topology.links_at(pick)] = False

        # A record that is no node of what is left counts as a component of one.
        sizes, left = tracker.places["nodes"], now.nodes.total - len(names)
        sizes, counts = np.unique(sizes[sizes > 0], return_counts=True)
        components = int((counts // sizes).sum()) + bool(tracker.giant) - (topology.size - left)
        after = (int(counts @ (sizes - 1)) + tracker.giant * (tracker.giant - 1)) // 2
        rows = [
            {"node": name, "pairs_after": after + sum(saved[turn:])}
            for turn, name in enumerate(names, 1)
        ]
        return {
            "nodes": rows,
            "pairs_before": after + sum(saved),
            "pairs_after": after,
            "components": components,
            "largest": int(sizes.max(initial=tracker.giant)),
            "mean_size": (2 * after + left) / left,
        }


class Lcc(Shortcut):
    """By the plain estimator. Only the nodes whose bound may reach the top are summed up."""

    def key(self, request: Request) -> Hashable:
        p, samples = request["p"], request["samples"]
        plain = p != "observed" and p >= lcc.RARE_BELOW and samples > 1
        return Draws(p, samples, request["seed"]) if plain and _lists_few(request) else None

    def up_nodes(self, graph: LiveGraph) -> UpNodes:
        records = int(graph.state.node_end)
        states = graph.tables.nodes["state"][: 0 if graph.state.up_nodes == records else records]
        return UpNodes(records, np.flatnonzero(states != UP).tobytes())

    def suits(self, topology: Topology) -> bool:
        return topology.least_p >= lcc.RARE_BELOW

    def bytes_for(self, request: Request, topology: Topology) -> int:
        return Tracker.bytes_for(topology, request["samples"])

    def _start(self, request: Request, topology: Topology) -> list[Tracker]:
        draws = Draws(*(request[name] for name in ("p", "samples", "seed")))
        return [Tracker(topology, Scratch.of(topology.size), draws)]

    def _answer(self, trackers: list[Tracker], request: Request, now: Working, work: Work) -> Reply:
        (tracker,) = trackers
        tracker.move(now.topology, now.links, work)
        (records, absent), top = now.nodes, request["top"]
        nodes = np.delete(np.arange(records), np.frombuffer(absent, np.int64))
        bounds = tracker.bounds()[nodes] * (2 / request["samples"])
        likely = nodes[np.argpartition(-bounds, min(top, len(nodes) - 1))[:top]]
        nodes = nodes[bounds >= self._estimate(tracker, likely, work)[0].min() * (1 - 1e-9)]
        score, stderr = self._estimate(tracker, nodes, work)
        best = _best(now.topology, nodes, score, top, lcc.TOLERANCE)
        names = now.topology.names.take(nodes[best]).tolist()
        rows = zip(names, score[best].tolist(), stderr[best].tolist(), strict=True)
        return {"nodes": [{"node": u, "score": mean, "stderr": error} for u, mean, error in rows]}

    def _estimate(self, tracker: Tracker, nodes: Longs, work: Work) -> Floats:
        """Two rows: the scores of these nodes, and their standard errors."""
        giants, found = tracker.giants["nodes"], np.empty((2, len(nodes)))
        step = max(_BATCH // len(giants), 1)
        for first in range(0, len(nodes), step):
            work.check()
            cuts = tracker.cuts[:, nodes[first : first + step]]
            scores = 2.0 * (cuts["severed"] * (giants - 1 - cuts["severed"]) + cuts["apart"])
            found[:, first : first + step] = scores.mean(0), scores.std(0, ddof=1)
        found[1] /= len(giants) ** 0.5
        return found


def _lists_few(request: Request) -> bool:
    return request["top"] is not None and 0 < request["top"] <= _MOST_ROWS


def _best(topology: Topology, nodes: Longs, scores: Floats, top: int, tolerance: float) -> Longs:
    """The positions of the best scores, in the order of a ranking."""
    close = ranking.contenders(scores, top, tolerance)
    close = close[topology.by_name(nodes[close])]
    return close[ranking.best_first(scores[close], top, tolerance)]


def _best_linked(topology: Topology, working: Bools, nodes: Longs) -> int:
    """The one with most neighbours, and of those the first by name."""
    if len(nodes) > 1:
        starts, neighbours, links = topology.adjacency
        counts = starts[nodes + 1] - starts[nodes]
        arcs = np.repeat(starts[nodes + 1] - counts.cumsum(), counts) + np.arange(counts.sum())
        pairs = np.repeat(np.arange(len(nodes)), counts) * topology.size + neighbours[arcs]
        degrees = np.bincount(np.unique(pairs[working[links[arcs]]]) // topology.size)
        nodes = nodes[np.flatnonzero(degrees == degrees.max())]
    return int(nodes[topology.by_name(nodes)[0]])
