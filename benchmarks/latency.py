"""How soon a daemon with the New York roads answers: while LCC runs, and after a restart."""

import statistics
import tempfile
import time

from benchmarks.harness import Row, ny_roads, run_command, show, timed, up_events
from streamcrit_client import Client
from tests.support.daemon import Daemon
from tests.support.peer import Peer

_REQUESTS = 1000


def run() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder, Daemon("--data", folder) as daemon:
        with Client(daemon.endpoint) as client, Peer(daemon.endpoint) as analyst:
            client.ingest(up_events(ny_roads()[1]))
            time.sleep(2)  # For the checkpoint.
            idle = _percentiles(client)
            analyst.send("lcc", samples=1_000_000)
            busy = _percentiles(client)
            if not client.status()["daemon"]["analyses"]["running"]:
                raise SystemExit("the analysis ended before the measurement")
        daemon.kill()
        restart = timed(daemon.start)
        status = timed(lambda: run_command("status", "--connect", daemon.endpoint), repeats=9)
    rows = [
        Row(
            f"{name}, 99th percentile, while LCC runs on NY",
            f"{busy[name] * 1e3:.1f} ms",
            "Idle",
            f"{idle[name] * 1e3:.1f} ms",
            f"{busy[name] / idle[name]:.1f}",
            "at most 5, or 10 ms",
        )
        for name in idle
    ]
    return [
        *rows,
        Row("Restart with NY after `kill -9`", f"{restart:.1f} s", "", "", "", "under 3 s"),
        Row("`streamcrit status`", f"{status:.2f} s", "", "", "", "under 0.4 s"),
    ]


def _percentiles(client: Client) -> dict[str, float]:
    waits: dict[str, list[float]] = {"`status`": [], "A one-event `ingest`": []}
    for turn in range(_REQUESTS):
        event = {"op": ("down", "up")[turn % 2], "u": "0", "v": "1"}
        actions = client.status, lambda event=event: client.ingest([event])
        for times, action in zip(waits.values(), actions, strict=True):
            time.sleep(0.003)
            times.append(timed(action))
    return {name: statistics.quantiles(times, n=100)[98] for name, times in waits.items()}


if __name__ == "__main__":
    show(run())
