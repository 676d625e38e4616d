"""Which requests take a shortcut, and what is kept for that.

A question gets a shortcut from the second time it is asked, if few links have changed in between.
So one that is asked once, or of a graph that changes fast, costs neither time nor memory here.
"""

from collections.abc import Callable, Hashable
from copy import deepcopy
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

from streamcrit.compute.cache import Cache
from streamcrit.compute.work import Work
from streamcrit.incremental.searches import Scratch
from streamcrit.incremental.topology import Topology
from streamcrit.incremental.tracked import Shortcut, Trackers, Working
from streamcrit.kernels.jit import Bools
from streamcrit.live.graph import Components, LiveGraph
from streamcrit.live.working_links import Moment, WorkingLinks
from streamcrit.protocol.ops import OPS, Reply, Request, code

Run = Callable[[Work], Reply]

# The largest component must have this many nodes, and more than half of all.
LEAST_NODES = 2000
# Up to 32 links may have changed, and one more for every 4,000 links of the graph.
_FEW_TOGGLES, _LINKS_PER_TOGGLE = 32, 4000
_QUESTIONS_KEPT = _REPLIES_KEPT = 64
_ROW_BYTES = 400
_TOPOLOGY, _SCRATCH = (0, "topology"), (0, "scratch")


@dataclass
class _Question:
    """When it was last asked, and how many bytes were kept for it."""

    turn: int
    epoch: int
    toggles: int
    fingerprint: int
    version: int
    nbytes: int = 0


class _Kept(NamedTuple):
    key: Hashable
    reply: Reply


class Shortcuts:
    """For the thread that owns the graph. What it returns may run on any."""

    def __init__(self, graph: LiveGraph, working: WorkingLinks, cache: Cache) -> None:
        self._graph = graph
        self._working = working
        self._cache = cache
        self._questions: dict[Hashable, _Question] = {}
        self._turns, self._replies = count(), count()

    def plan(self, request: Request, asked: Hashable, plain: Callable[[], Run]) -> Run:
        """A way to answer a measure's request: a shortcut, or else the one that `plain` plans."""
        op = OPS[request["op"]]
        if op.local_search and (local := code(op.local_search)(request, self._graph, self._search)):
            return lambda work: local
        kind: Shortcut | None = code(op.shortcut)() if op.shortcut else None
        key = kind and request.get("objective") != "service" and kind.key(request)
        if not (kind and key and self._graph.state.up_nodes >= LEAST_NODES):
            return plain()
        components, moment = self._graph.components(), self._working.now()
        largest = components.size.max()
        if largest < LEAST_NODES or 2 * largest <= self._graph.state.node_end:
            return plain()

        last, question = self._note(key, moment)
        nodes = kind.up_nodes(self._graph)
        reply_key = asked, moment.fingerprint, nodes
        for hit in self._cache.get_many((0, ("reply", slot)) for slot in range(_REPLIES_KEPT)):
            if hit and hit.key == reply_key:
                reply = hit.reply | _recomputed(kind, components, question.version)
                return lambda work: deepcopy(reply)
        found = last and self._trackers(kind, request, key, last, moment)
        if not (last and found):
            return self._remembered(plain(), reply_key)
        trackers, topology = found
        now = Working(topology, moment.working, nodes)
        counted = _recomputed(kind, components, last.version)
        return self._remembered(
            lambda work: kind.ask(request, trackers, now, work) | counted, reply_key
        )

    def _search(self) -> tuple[Topology, Bools, Scratch]:
        """What a local search needs."""
        topology = self._topology()
        scratch = self._cache.get(_SCRATCH) or Scratch.of(topology.size)
        self._cache.put(_SCRATCH, scratch, Scratch.bytes_for(topology.size))
        return topology, self._working.now().working, scratch

    def _note(self, key: Hashable, moment: Moment) -> tuple[_Question | None, _Question]:
        last, version = self._questions.pop(key, None), int(self._graph.state.version)
        nbytes = last.nbytes if last else 0
        question = _Question(
            next(self._turns), moment.epoch, moment.toggles, moment.fingerprint, version, nbytes
        )
        self._questions[key] = question
        if len(self._questions) > _QUESTIONS_KEPT:
            oldest = next(iter(self._questions))
            del self._questions[oldest]
            self._cache.discard((0, ("shortcut", oldest)))
        return last, question

    def _trackers(
        self, kind: Shortcut, request: Request, key: Hashable, last: _Question, moment: Moment
    ) -> tuple[Trackers, Topology] | None:
        few = _FEW_TOGGLES + len(moment.working) // _LINKS_PER_TOGGLE
        if moment.epoch != last.epoch or moment.toggles - last.toggles > few:
            return None
        place = 0, ("shortcut", key)
        if moment.fingerprint == last.fingerprint and not self._cache.get(place):
            return None
        topology = self._topology()
        trackers: Trackers = self._cache.get(place) or Trackers()
        nbytes = kind.bytes_for(request, topology) + Scratch.bytes_for(topology.size)
        # It must fit beside the shortcuts that were used since its own last use. Otherwise two
        # questions that are asked in turn would push each other out of the cache each time.
        others = (each for other, each in self._questions.items() if other != key)
        taken = topology.nbytes + sum(each.nbytes for each in others if each.turn > last.turn)
        if not kind.suits(topology) or nbytes + taken > 0.9 * self._cache.capacity:
            return None
        self._questions[key].nbytes = nbytes
        self._cache.put(place, trackers, nbytes)
        return trackers, topology

    def _topology(self) -> Topology:
        topology: Topology | None = self._cache.get(_TOPOLOGY)
        if topology is None or not topology.fits(self._graph):
            topology = Topology.empty(self._graph)
            self._cache.discard(_SCRATCH)
            for key, question in self._questions.items():
                self._cache.discard((0, ("shortcut", key)))
                question.nbytes = 0
        topology = topology.extended(self._graph)
        self._cache.put(_TOPOLOGY, topology, topology.nbytes)
        return topology

    def _remembered(self, run: Run, reply_key: Hashable) -> Run:
        slot = 0, ("reply", next(self._replies) % _REPLIES_KEPT)

        def run_and_keep(work: Work) -> Reply:
            reply = run(work)
            rows = len(reply.get("nodes") or reply.get("links") or ())
            self._cache.put(slot, _Kept(reply_key, deepcopy(reply)), rows * _ROW_BYTES)
            return reply

        return run_and_keep


def _recomputed(kind: Shortcut, components: Components, since: int) -> Reply:
    """The components that changed after a version, for the replies that list them."""
    if not kind.tells_recomputed:
        return {}
    sizes = components.size[(components.version > since) & (components.size > 1)]
    return {"recomputed": {"components": len(sizes), "nodes": int(sizes.sum())}}
