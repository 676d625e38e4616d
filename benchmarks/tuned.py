"""Each special search beside the general way to its answer. In process, by CPU time, on NY."""

import random
import statistics
import time
from collections.abc import Callable, Iterator
from itertools import count

import numpy as np

from benchmarks.harness import Row, ny_roads, show, up_events
from streamcrit import Engine
from streamcrit.compute.component import adjacency_of
from streamcrit.compute.lowpoints import Layout, Search

_SAMPLES, _P, _PICKS, _EVENTS = 100, 1 / 16, 100, 15


def _cpu(action: Callable[[], object], repeats: int, before: Callable[[], object] = int) -> float:
    times = []
    for _ in range(repeats):
        before()
        started = time.process_time()
        action()
        times.append(time.process_time() - started)
    return statistics.median(times)


def _row(work: str, ours: float, beside: str, general: float) -> Row:
    figures = f"{ours * 1e3:,.1f} ms", beside, f"{general * 1e3:,.1f} ms"
    return Row(work, *figures, f"{general / ours:.1f}")


def run() -> Iterator[Row]:
    (size, links), engine = ny_roads(), Engine(history_days=0)
    engine.apply(up_events(links))
    engine.answer({"op": "cuts"})
    u, v = np.array(links, np.int32).T.copy()
    adjacency = adjacency_of(size, u, v, True)
    search = Search(Layout.of(adjacency, np.zeros(size, np.bool_), np.ones(size), True))
    failed = size + np.flatnonzero(np.random.default_rng(0).random(len(links)) < _P)
    whole, alone = _cpu(search.run, 9), "The general search alone"

    # Another seed, or another protected node, keeps the cache from answering.
    draw, turns = random.Random(0), count()
    lcc = {"op": "lcc", "samples": _SAMPLES, "p": _P}
    ours = _cpu(lambda: engine.answer(lcc | {"seed": next(turns)}), 3) / _SAMPLES
    yield _row("LCC, per sample", ours, alone, _cpu(lambda: search.run(failed), 9))
    greedy = {"op": "critical", "k": _PICKS}
    ours = _cpu(lambda: engine.answer(greedy | {"protected": [next(turns)]}), 3) / _PICKS
    yield _row("Greedy, per pick", ours, alone, whole)

    def event() -> None:
        engine.apply([up_events([draw.choice(links)])[0] | {"op": "down"}])

    def impact(nodes: int) -> None:
        engine.answer({"op": "impact", "nodes": draw.sample(range(size), nodes)})

    ours = _cpu(lambda: engine.answer({"op": "cuts"}), _EVENTS, event)
    yield _row("`cuts` after one event", ours, alone, whole)
    ours, two = _cpu(lambda: impact(1), _EVENTS, event), "The general answer, for two nodes"
    yield _row("`impact` of one node after one event", ours, two, _cpu(lambda: impact(2), 9, event))
    ours = _cpu(lambda: impact(1), _EVENTS)
    yield _row("`impact` of one node, with no event", ours, two, _cpu(lambda: impact(2), 9))


if __name__ == "__main__":
    show(run())
