"""The memory of analyses: while they run, while they wait, and after they fail."""

import gc
import queue
import threading
import tracemalloc

import numpy as np
import pytest

from streamcrit import Engine, Limits, RequestError
from streamcrit.compute.work import Work
from streamcrit.engine.planner import Plan
from streamcrit.protocol.ops import check_request
from streamcrit_daemon.counters import Counters
from streamcrit_daemon.work.analyses import Analyses, Waiter
from tests.support.daemon import Daemon, until
from tests.support.peer import Peer, ring, ups


@pytest.fixture
def traced():
    """Memory is traced, and only reference counts free it."""
    gc.disable()
    tracemalloc.start()
    yield tracemalloc.get_traced_memory
    tracemalloc.stop()
    gc.enable()


class Bench:
    """`Analyses` with plans that run until they are released."""

    def __init__(self, **limits):
        self.counters = Counters("event")
        self.analyses = Analyses(Limits(**limits), self.counters, Work)
        self.planned, self.outcomes, self.releases = [], queue.SimpleQueue(), {}

    def submit(self, key, nbytes, peer=b"a", timeout=None, run=None):
        release = self.releases.setdefault(key, threading.Event())

        def plan():
            self.planned.append(key)
            return Plan(key, {"key": key}, run or (lambda work: release.wait(120) and {}), nbytes)

        self.analyses.submit("op", plan, Waiter(peer, *[self.outcomes.put] * 2, timeout))

    def counts(self):
        for _ in range(10):
            self.analyses.admit()
        return tuple(map(self.counters.copy()["analyses"].get, ("running", "waiting", "bytes")))

    def finish(self, key):
        self.releases[key].set()
        return self.outcomes.get(timeout=120)["key"]


@pytest.mark.parametrize("ending", ["timeout", "error", "error in a task"])
def test_a_failed_analysis_frees_its_arrays(traced, ending):
    def fail(*_):
        raise RequestError("too_large", "no")

    def run(work):
        arrays = np.ones(4 << 20)
        if ending == "error in a task":
            list(work.map(fail, arrays, range(5)))
        until(lambda: fail() if ending == "error" else work.check())

    bench = Bench()
    bench.submit("a", 1, timeout=0.01 if ending == "timeout" else None, run=run)
    until(lambda: bench.analyses.expire() or bench.counts() == (0, 0, 0))
    assert traced()[1] > 32 << 20
    until(lambda: traced()[0] < 1 << 20, seconds=20)
    assert isinstance(bench.outcomes.get(), RequestError)


def test_analyses_wait_for_memory_without_a_copy_of_the_graph():
    bench = Bench(analysis_bytes=100)
    for key in "abcde":
        bench.submit(key, 40)
    bench.submit("other", 40, peer=b"b")
    assert (bench.counts(), bench.planned) == ((2, 4, 80), [*"abc"])
    assert bench.finish("a") == "a"
    until(lambda: bench.counts() == (2, 3, 80) and len(bench.planned) > 3)
    assert bench.planned == [*"abc", "other"]
    for key in ("b", "c", "other", "d", "e"):
        until(lambda key=key: bench.counts() and key in bench.planned)
        bench.releases[key].set()
    until(lambda: bench.counts() == (0, 0, 0))
    assert bench.outcomes.qsize() == 5


def test_one_that_is_too_large_runs_alone_and_those_that_wait_are_limited():
    bench = Bench(analysis_bytes=100, queued_analyses=6)
    bench.submit("huge", 1000)
    for key in "abc":
        bench.submit(key, 1, timeout=1e-9)
    assert bench.counts() == (1, 2, 1000)
    bench.analyses.expire()
    limits = [bench.outcomes.get().limit for _ in "abc"]
    assert limits == ["queued_analyses", "analysis_bytes", "analysis_bytes"]
    assert bench.counts() == (1, 0, 1000)
    assert bench.finish("huge") == "huge"


def test_the_limit_of_time_holds_whatever_the_timeout():
    bench = Bench(analysis_seconds=1e-9)
    for timeout in (None, 60):
        bench.submit("a", 1, timeout=timeout)
    bench.analyses.expire()
    assert [bench.outcomes.get().limit for _ in range(2)] == ["analysis_seconds"] * 2
    bench.releases["a"].set()


@pytest.mark.parametrize(
    "asked",
    [
        {"op": "cuts", "top": None},
        {"op": "lcc", "samples": 16},
        {"op": "connectedness", "samples": 16},
        {"op": "group", "k": 3, "samples": 64},
        {"op": "critical", "k": 5},
        {"op": "critical", "k": 5, "method": "search", "seconds": 0.05},
        {"op": "centrality", "centrality": "degree", "top": None},
        {"op": "integrals", "top": None},
        {"op": "topology"},
        {"op": "impact", "nodes": [7]},
        {"op": "outages"},
        {"op": "exposed", "top": None},
        {"op": "critical", "k": 5, "method": "search", "seconds": 0.2, "objective": "service"},
    ],
    ids=lambda asked: asked.get("method", asked["op"]),
)
def test_a_plan_takes_no_more_than_its_estimate(asked):
    small, large = Engine(), Engine()
    small.apply(ring(50))
    large.apply(ring(5000) + ups((node, f"leaf {node}") for node in range(5000)))
    for engine in (small, large):
        engine.apply([{"op": "describe", "u": 0, "root": True}])
        if asked["op"] == "outages":
            engine.apply([{"op": "node_down", "u": 0}])
    small.answer(asked)  # Loads the kernels.
    tracemalloc.start()
    try:
        plan = large.plan(check_request(asked, Limits()), None)
        plan.run(Work())
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < plan.nbytes


def test_the_daemon_answers_all_that_waited():
    with Daemon("--limit=analysis_bytes=1") as daemon, Peer(daemon.endpoint) as peer:
        peer.ask("ingest", events=ring(20_000))
        with Peer(daemon.endpoint) as first, Peer(daemon.endpoint) as second:
            first.send("lcc", samples=1_000_000)
            until(lambda: peer.ask("status")["daemon"]["analyses"]["running"])
            for top in range(8):
                second.send("integrals", top=top)
            second.send("impact", nodes=["absent"])
            until(lambda: peer.ask("status")["daemon"]["analyses"]["waiting"] == 9)
            first.socket.close()
            replies = [second.receive() for _ in range(9)]
        assert [len(reply["nodes"]) for reply in replies if reply["ok"]] == [*range(8)]
        assert [reply["error"]["code"] for reply in replies if not reply["ok"]] == ["not_found"]
