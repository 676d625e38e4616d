"""What history and roots cost at ingest, and how long questions about a month take."""

import random
import statistics
import tempfile
from pathlib import Path

import numpy as np

from benchmarks import synthetic
from benchmarks.harness import Row, cnp_graph, show, timed, up_events
from streamcrit.protocol.ops import check_request
from streamcrit_client import Client
from tests.daemon.running import Running
from tests.support.daemon import Daemon

_EVENTS, _ROUNDS, _ROOTS, _TIMES = 1_000_000, 3, 5, 20
# How many writes share a transaction of the log while the month is filled.
_GROUP = 100
_START, _MONTH = 1.7e9, 30 * 86_400


def run(count: int = _EVENTS) -> list[Row]:
    _, links = cnp_graph("condmat")
    stream = synthetic.churn(np.array(links), count)
    events = [{"op": op, "u": str(u), "v": str(v)} for op, u, v in stream]
    hubs = np.argsort(-np.bincount(np.ravel(links)))[:_ROOTS]
    roots = [{"op": "describe", "u": str(node), "root": True} for node in hubs]
    graph = up_events(links)
    return [_churn(graph, roots, events), *_month(graph + roots, events)]


def _churn(graph: list[dict], roots: list[dict], events: list[dict]) -> Row:
    def rate(first: list[dict], *options: object) -> float:
        with (
            tempfile.TemporaryDirectory() as folder,
            Daemon("--data", folder, *options) as daemon,
            Client(daemon.endpoint) as client,
        ):
            client.ingest(first)
            return len(events) / timed(lambda: client.ingest(events))

    rounds = [(rate(graph + roots), rate(graph, "--history-days", 0)) for _ in range(_ROUNDS)]
    ours, bare = map(statistics.median, zip(*rounds, strict=True))
    figures = f"{ours:,.0f} events/s", "With neither", f"{bare:,.0f} events/s"
    work = "Churn on condmat, with roots and history"
    return Row(work, *figures, f"{ours / bare:.2f}", "at least 0.8")


def _month(graph: list[dict], events: list[dict]) -> list[Row]:
    """The slowest of each question, at times in random order."""
    rng = random.Random(0)
    times = [_START + rng.random() * _MONTH for _ in range(_TIMES)]
    questions = {
        "`status` at any time": [{"op": "status", "at": at} for at in times],
        "`cuts` at any time": [{"op": "cuts", "at": at} for at in times],
        "`availability` from any time": [{"op": "availability", "from": at} for at in times],
        "`incidents` of the whole month": [{"op": "incidents"}],
    }
    with tempfile.TemporaryDirectory() as folder:
        _fill(Path(folder), graph, events)
        with (
            Daemon("--data", folder, "--clock", "event") as daemon,
            Client(daemon.endpoint) as client,
        ):
            status = client.status()
            if status["history_since"] != _START:
                raise SystemExit("the history does not hold the whole month")
            slowest = {
                name: max(timed(lambda each=each: client.request(**each)) for each in requests)
                for name, requests in questions.items()
            }
    size = status["daemon"]["history"]["bytes"] >> 20
    month = f"A month of {len(events):,} single events on condmat, {size} MiB"
    return [
        Row(f"{month}: {name}", f"{seconds:.2f} s at most", "", "", "", "under 2 s")
        for name, seconds in slowest.items()
    ]


def _fill(folder: Path, graph: list[dict], events: list[dict]) -> None:
    """Write the store as a daemon would that got each event by itself, but without the socket."""
    running = Running(folder, "--no-fsync")
    running.send({"op": "ingest", "events": [event | {"t": _START} for event in graph]})
    engine, changes = running.engine, []
    for number, event in enumerate(events, 1):
        t = _START + _MONTH * number / len(events)
        request = {"op": "ingest", "events": [event | {"t": t}]}
        changes.append(engine.admit(check_request(request, running.config.limits), None))
        engine.commit(changes[-1])
        if len(changes) == _GROUP or number == len(events):
            running.store.append(changes)
            changes = []
            if error := running.error():
                raise SystemExit(error)
    running.stop()


if __name__ == "__main__":
    show(run())
