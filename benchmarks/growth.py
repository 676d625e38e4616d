"""From 1 to 10 million links: the time of an event, the daemon's memory, and a restart."""

import itertools
import statistics
import tempfile
import time
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import msgpack
import numpy as np

from benchmarks import synthetic
from benchmarks.harness import Row, run_command, show, timed
from tests.support.daemon import Daemon
from tests.support.peer import Peer

_SMALL, _LARGE = 1_000_000, 10_000_000
_BATCH = 5000
# Long enough to hold several checkpoints at either size, so that their cost counts evenly.
_CHURN = 6_000_000


class _Figures(NamedTuple):
    feed: float
    per_event: float
    longest_batch: float
    empty_bytes: int
    bytes: int
    peak_bytes: int
    restart: float


def run() -> list[Row]:
    rows = []
    for shape, make in (("road-like", synthetic.road_like), ("scale-free", synthetic.scale_free)):
        links = make(_LARGE)
        small, large = _measure(make(_SMALL)), _measure(links)
        feeds = {"frames packed beforehand": large.feed, "`streamcrit feed`": _feed_a_file(links)}
        graph = f"10 million {shape} links"
        rows += [
            Row(
                f"Churn on {graph}, per event",
                f"{large.per_event * 1e6:.1f} µs (longest batch {large.longest_batch:.2f} s)",
                "1 million",
                f"{small.per_event * 1e6:.1f} µs",
                f"{large.per_event / small.per_event:.2f}",
                "at most 2.5",
            ),
            Row(
                f"The whole daemon's memory, {graph}",
                f"{large.bytes / _LARGE:.0f} B a link (peak {large.peak_bytes / _LARGE:.0f})",
                f"1 million, less an empty daemon's {small.empty_bytes >> 20} MiB",
                f"{(small.bytes - small.empty_bytes) / _SMALL:.0f} B a link",
                "",
                "at most 200 B",
            ),
        ]
        rows += [
            Row(
                f"Restart from a checkpoint, {graph}",
                f"{large.restart:.1f} s",
                f"Feeding again, with {means}",
                f"{seconds:.1f} s",
                f"{seconds / large.restart:.1f}",
                "at least 10",
            )
            for means, seconds in feeds.items()
        ]
    return rows


def _measure(links: synthetic.Links) -> _Figures:
    pairs = (
        pair for at in range(0, len(links), _BATCH) for pair in links[at : at + _BATCH].tolist()
    )
    load = list(_frames(("up", u, v) for u, v in pairs))
    churn = list(_frames(synthetic.churn(links, _CHURN)))
    with tempfile.TemporaryDirectory() as folder, Daemon("--data", folder) as daemon:
        with Peer(daemon.endpoint) as peer:
            empty = daemon.memory()
            feed = sum(_send(peer, load))
            steady = _CHURN // _BATCH
            _send(peer, churn[:-steady])
            before = peer.ask("status")["seq"]
            waits = _send(peer, churn[-steady:])
            per_event = sum(waits) / (peer.ask("status")["seq"] - before)
            time.sleep(15)  # For a checkpoint under way to let go of its copy.
            memory = daemon.memory(), daemon.memory("VmHWM")
        restarts = []
        for _ in range(3):
            daemon.stop()
            restarts.append(timed(daemon.start))
        return _Figures(feed, per_event, max(waits), empty, *memory, statistics.median(restarts))


def _feed_a_file(links: synthetic.Links) -> float:
    """The seconds that the command takes to feed a new daemon from an edge list."""
    with tempfile.TemporaryDirectory() as folder, Daemon("--data", f"{folder}/data") as daemon:
        np.savetxt(path := f"{folder}/links.txt", links, "%d")
        return timed(lambda: run_command("feed", path, "--connect", daemon.endpoint))


def _frames(events: Iterable[tuple[str, int, int]]) -> Iterator[bytes]:
    """Packed beforehand, so that only the daemon is timed."""
    rows = ({"op": op, "u": str(u), "v": str(v)} for op, u, v in events)
    while batch := list(itertools.islice(rows, _BATCH)):
        yield msgpack.packb({"op": "ingest", "events": batch})


def _send(peer: Peer, frames: list[bytes]) -> list[float]:
    """The seconds that each took."""
    waits = []
    for frame in frames:
        started = time.perf_counter()
        if not (reply := peer.raw(frame))["ok"]:
            raise SystemExit(reply["error"]["message"])
        waits.append(time.perf_counter() - started)
    return waits


if __name__ == "__main__":
    show(run())
