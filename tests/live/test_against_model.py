import os
import random
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from streamcrit import Engine
from tests.live.streams import EPOCH, assert_same, check_random_stream
from tests.support.model import Model


@pytest.mark.parametrize("seed", range(60))
def test_random_streams_of_every_op(seed):
    check_random_stream(seed)


def test_random_streams_without_the_compiler():
    """As plain Python, a kernel that steps outside an array raises."""
    code = "from tests.live.streams import check_random_stream as c; [c(n, 30) for n in range(8)]"
    subprocess.run(
        [sys.executable, "-W", "ignore:overflow", "-c", code],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        check=True,
    )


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
    engine._graph.state.costly = costly
    events, down = [{"op": "up", **link} for link in links], []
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
