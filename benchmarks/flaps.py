"""The worst streams: a flap that is repeated, beside the first one, through the socket."""

import itertools

from benchmarks.harness import Row, serving, show, timed

_SIZE, _FLAPS = 100_000, 2500


def run() -> list[Row]:
    ring = [(node, (node + 1) % _SIZE) for node in range(_SIZE)]
    halves = [*ring, *((u + _SIZE, v + _SIZE) for u, v in ring), (0, _SIZE)]
    star = [(0, leaf) for leaf in range(1, _SIZE + 1)]
    return [
        _flap("link on a ring of 100,000", ring, "down", "up", u=0, v=1),
        _flap("bridge between halves of 100,000", halves, "down", "up", u=0, v=_SIZE),
        _flap("hub of 100,000 links", star, "node_down", "node_up", u=0),
    ]


def _flap(what: str, links: list[tuple[int, int]], *ops: str, **ends: int) -> Row:
    flap = [{"op": op, **ends} for op in ops]
    with serving(links) as client:
        # The first flap is a request of its own, so what any request costs is taken off.
        idle = timed(lambda: client.ingest(flap[1:]), repeats=21)
        first = timed(lambda: client.ingest(flap)) - idle
        many = list(itertools.chain.from_iterable([flap] * _FLAPS))
        again = timed(lambda: client.ingest(many), repeats=5) / _FLAPS
    figures = f"{again * 1e6:.1f} µs", "The first flap", f"{first * 1e6:,.0f} µs"
    return Row(f"A repeated flap of a {what}", *figures, f"{first / again:,.0f}")


if __name__ == "__main__":
    show(run())
