import os
import random
import subprocess
import sys
from collections import Counter
from fractions import Fraction
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from streamcrit import Engine
from streamcrit.live.arrays import GONE, RESTORED
from tests.live.streams import (
    EPOCH,
    assert_same,
    check_random_stream,
    random_description,
    random_event,
    random_links,
)
from tests.support.model import Model, link_name


@pytest.mark.parametrize("seed", range(60))
def test_random_streams_of_every_op(seed):
    check_random_stream(seed)


@pytest.mark.parametrize("seed", range(10))
def test_random_streams_with_renames(seed):
    check_random_stream(seed, 30, renaming=0.08)


def test_random_streams_without_the_compiler():
    """As plain Python, a kernel that steps outside an array raises."""
    code = "from tests.live.streams import check_random_stream as c; [c(n, 30) for n in range(8)]"
    subprocess.run(
        [sys.executable, "-W", "ignore:overflow", "-c", code],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        check=True,
    )


@pytest.mark.parametrize("seed", range(20))
def test_the_journal_says_which_event_changed_whose_service(seed):
    rng, engine, model, told = random.Random(seed), Engine(), Model(), []

    def listen(changes):
        for at, (row, name) in enumerate(zip(changes.rows, changes.names().tolist(), strict=True)):
            cause = changes.cause(at)
            removed = cause == {"op": "remove", "node": name}
            assert removed or row["kind"] != GONE
            if not removed:
                told.append((row["t"], name, row["kind"] == RESTORED, tuple(cause.values())))

    engine.graph.on_service = listen
    engine.graph.state.costly = rng.choice([0, 2048])
    links, events = random_links(rng), []
    for t in range(1, 400):
        events.append(rng.choice([random_event] * 4 + [random_description])(rng, links, t))
        if "ttl" in events[-1]:
            events[-1]["ttl"] += rng.random()  # Links due at one moment expire in any order.
    for start in range(0, len(events), 5 if seed % 2 else 200):
        engine.apply(events[start : start + (5 if seed % 2 else 200)])
    model.apply(events)
    expected = [
        (t, name, served, (event["op"], *(link_name(event) if "v" in event else [str(event["u"])])))
        for t, name, served, event in model.service_changes
    ]
    assert net_changes(told) == net_changes(expected) != {}


def net_changes(changes):
    """One event can make a root of a node and then bring it up, or the like."""
    net = Counter()
    for t, name, served, cause in changes:
        net[float(t), name, cause] += 1 if served else -1
    return {key: count for key, count in net.items() if count}


def test_a_full_journal_is_handed_over_within_a_batch():
    engine, parts = Engine(), []
    engine.apply({"op": "up", "u": node, "v": node + 1} for node in range(5000))
    engine.graph.on_service = lambda changes: parts.append(len(changes.rows))
    engine.apply({"op": "describe", "u": 0, "root": turn % 2 == 0} for turn in range(60))
    assert len(parts) > 1 and sum(parts) == 60 * 5001


SHAPES = {
    "ring": lambda: nx.cycle_graph(300),
    "wheel": lambda: nx.wheel_graph(300),
    "grid": lambda: nx.grid_2d_graph(16, 16),
    "tree": lambda: nx.balanced_tree(3, 5),
    "scale-free": lambda: nx.barabasi_albert_graph(300, 2, seed=1),
    "barbell": lambda: nx.barbell_graph(12, 100),
    "spider": lambda: nx.Graph(
        ((arm, step - 1) if step else "hub", (arm, step)) for arm in range(4) for step in range(70)
    ),
}


@pytest.mark.parametrize("costly", [5, 2048])
@pytest.mark.parametrize("shape", SHAPES)
def test_long_churn_keeps_components_right(shape, costly):
    """Thousands of repairs in one place wear the ranks down; hubs flap among the rest."""
    graph, rng = SHAPES[shape](), random.Random(1)
    links = [{"u": str(u), "v": str(v)} for u, v in graph.edges]
    hubs = [{"u": str(node)} for node in sorted(graph, key=graph.degree)[-3:]]
    engine, model = Engine(), Model()
    engine.graph.state.costly = costly
    events, down = [{"op": "up", **link} for link in links], []
    events += [{"op": "describe", **hubs[0], "root": True}]
    events += [{"op": "describe", "u": links[-1]["v"], "root": True, "weight": 0.3}]
    for t in range(25):
        some = rng.choice([links, links[:8], rng.sample(links, 3)])
        for _ in range(rng.choice([1, 2, 400])):
            down.append(rng.choice(hubs if rng.random() < 0.1 else some))
            events.append({"op": "down" if "v" in down[-1] else "node_down", **down[-1]})
            if len(down) > 3:
                back = down.pop(rng.randrange(4))
                events.append({"op": "up" if "v" in back else "node_up", **back})
        events.append({"op": "tick", "t": t})
        engine.apply(events)
        model.apply(events)
        assert_same(engine, model)
        events = []


def test_integrals_stay_exact_over_millions_of_events():
    """A bridge between two paths flaps for years, and then a node joins for a microsecond."""
    size, count = 3000, 2_000_000
    engine = Engine()
    paths = [(side + n, side + n + 1) for side in (0, size) for n in range(size - 1)]
    engine.apply({"op": "up", "u": u, "v": v, "t": EPOCH} for u, v in paths)
    times = EPOCH + np.cumsum(np.random.default_rng(0).exponential(50, count))
    for some in np.split(times, 20):
        ends = {"u": ["0"] * len(some), "v": [str(size)] * len(some)}
        engine.apply({"op": ["up", "down"] * (len(some) // 2), "t": some, **ends})
    joined_at = times[-1] + 0.1
    end = joined_at + 1e-6
    engine.apply([{"op": "up", "u": "new", "v": 0, "t": joined_at}, {"op": "tick", "t": end}])

    ticks = (times * 2**22).astype(np.int64)  # Exact: such times are multiples of 2**-22.
    whole = Fraction(int((ticks[1::2] - ticks[::2]).sum()), 2**22)
    span, last = Fraction(end) - Fraction(EPOCH), Fraction(end) - Fraction(joined_at)
    expected = {
        "0": size * (span + whole) + last,
        str(size): size * (span + whole),
        "new": (size + 1) * last,
    }
    rows = engine.answer({"op": "integrals", "nodes": list(expected)})["nodes"]
    assert {row["node"]: row["integral"] for row in rows} == pytest.approx(
        {name: float(value) for name, value in expected.items()}, rel=1e-14, abs=0
    )
    reach = 2 * size**2 * (span + whole) + (2 * size + 1) * last
    assert engine.answer({"op": "status"})["reach_integral"] == pytest.approx(reach, rel=1e-14)
