import random
import subprocess
import sys
from pathlib import Path

import msgpack
import networkx as nx
import numpy as np
import pytest

from streamcrit import Engine
from streamcrit.kernels import jit, texts
from streamcrit.kernels.uncompiled import uncompiled, uncompiled_for
from streamcrit.live.apply import apply_events
from streamcrit.live.unpack import read_events
from streamcrit.measures.lcc import plain
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.limits import Limits
from streamcrit_daemon.transport.frame_scan import check_frame
from tests.live.streams import random_description, random_event, random_links
from tests.support.daemon import cold_environment

_REQUESTS = [
    *({"op": op} for op in ("status", "changes", "topology", "outages", "exposed", "incidents")),
    *({"op": op, "top": None} for op in ("integrals", "cuts", "bridges")),
    {"op": "topology", "around": [1], "limit": 5},
    {"op": "impact", "nodes": [1]},
    {"op": "contingencies", "depth": 2, "of": ["nodes", "risks"]},
    {"op": "critical", "k": 6},
    {"op": "critical", "k": 3, "objective": "service"},
    {"op": "lcc", "samples": 3},
]


def outcome(action, *arguments):
    try:
        return action(*arguments)
    except RequestError as error:
        return str(error)


def streams():
    for seed in range(8):
        rng, engine, events = random.Random(seed), Engine(), []
        links = random_links(rng)
        engine.graph.state.costly = rng.choice([0, 2048])
        engine.apply([{"op": "describe", "u": 0, "root": True}])
        engine.apply({"op": "up", "u": u, "v": v, "key": key} for u, v, key in links)
        for t in range(60):
            events.append(rng.choice([random_event] * 3 + [random_description])(rng, links, t / 3))
        engine.apply(events)
        yield engine
        yield Engine.load(dict(engine.save().sections()))
    # Large enough for offsets and counts to pass a byte's range.
    graph = nx.gnm_random_graph(200, 260, 1)
    graph.nodes[0]["root"] = True
    yield Engine.from_networkx(graph)


def results():
    found = [outcome(engine.answer, request) for engine in streams() for request in _REQUESTS]
    events = [
        {"op": "up", "u": "é" * (n % 120 + 1), "v": f"n{n}", "t": [n, n**4, n / 7][n % 3]}
        for n in range(300)
    ]
    batch, end = read_events(frame := msgpack.packb(events), 3, len(events))
    found.append((end, batch.texts.tolist(), batch.numbers["t"].tolist()))
    keys = {str(n): n for n in range(9000)}
    for each in (frame, frame[:-9], msgpack.packb(keys), b"\x91" * 600):
        found.append(outcome(check_frame, each, False, Limits()))
    for each in (events * 2, keys):
        found.append(outcome(check_frame, str(each).replace("'", '"').encode(), True, Limits()))
    return list(map(repr, found))


def compare():
    ran = set()

    def stand_in(kernel, arguments):
        if function := uncompiled(kernel, arguments):
            ran.add(kernel)
        return function

    jit.set_stand_in(stand_in)
    as_python = results()
    assert len(ran) > 20 and not any(kernel.signatures for kernel in ran)
    jit.set_stand_in(None)
    for ours, compiled in zip(as_python, results(), strict=True):
        assert ours == compiled, (ours, compiled)


def test_results_are_those_of_the_compiled_kernels():
    """In a process of its own, in which no kernel is loaded yet."""
    code = f"from tests.kernels.{Path(__file__).stem} import compare; compare()"
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", code]
    ended = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert (ended.returncode, ended.stderr) == (0, "")


def test_events_on_a_graph_whose_pairs_pass_32_bits(monkeypatch):
    rng, size = random.Random(1), 70_000
    tree = {"op": ["up"] * size, "u": list(range(1, size + 1)), "v": [n // 8 for n in range(size)]}
    links = [(n + 1, n // 8, "") for n in rng.sample(range(600, size), 6)]
    events = [random_event(rng, links, t) for t in range(80)]
    engines = Engine(), Engine()
    for engine in engines:
        engine.apply(tree)
        engine.apply([{"op": "describe", "u": 0, "root": True}])

    def after_events(engine):
        engine.apply(events)
        return [engine.answer({"op": op}) for op in ("status", "changes", "integrals", "outages")]

    compiled = after_events(engines[0])
    monkeypatch.setattr("streamcrit.live.graph.apply_events", uncompiled(apply_events, ()))
    assert after_events(engines[1]) == compiled
    assert compiled[0]["pairs"] > 2**31 and compiled[1]["changes"]


def test_only_a_few_passes_over_short_arrays_run_uncompiled():
    short, long = np.zeros(9, np.int32), np.zeros(50_000, np.int32)
    assert uncompiled(texts._gather, (short, (short, 1)))
    assert not uncompiled(texts._gather, (short, (long, 1)))
    assert not uncompiled(plain._sample_into, (short,))


def test_plain_python_is_given_only_so_much_time(monkeypatch):
    monkeypatch.setattr("streamcrit.kernels.uncompiled.load", lambda *_: False)
    names, stand_in = texts.Texts.pack(["name"] * 5000), uncompiled_for(1e-9)
    arguments = names.data, names.starts, np.zeros(len(names), np.uint64)
    stand_in(texts._hash_each, arguments)(*arguments)
    assert arguments[2].tolist() == names.hashes().tolist()
    assert stand_in(texts._hash_each, arguments) is None


@pytest.mark.parametrize("command", ["cuts", "critical --k 1"])
def test_a_first_small_query_compiles_nothing(command, tmp_path):
    (links := tmp_path / "links.txt").write_text("a b\nb c\n")
    line = [Path(sys.executable).with_name("streamcrit"), *command.split(), "--file", links]
    cold = subprocess.run(line, env=cold_environment(tmp_path), capture_output=True, text=True)
    assert (cold.returncode, cold.stderr) == (0, "") and " b " in cold.stdout
    assert not list(tmp_path.rglob("*.nbi"))
