"""The worst streams, through the socket: a flap that is repeated while other links change too."""

import random

from benchmarks.harness import Row, serving, show, timed

_SIZE, _FLAPS, _BETWEEN = 100_000, 250, 9


def run() -> list[Row]:
    ring = [(node, (node + 1) % _SIZE) for node in range(_SIZE)]
    halves = [*ring, *((u + _SIZE, v + _SIZE) for u, v in ring), (0, _SIZE)]
    return [
        _flap("link on a ring of 100,000", ring, 1),
        _flap("bridge between halves of 100,000", halves, _SIZE),
    ]


def _flap(what: str, links: list[tuple[int, int]], far: int) -> Row:
    """Between two flaps of the link from node 0, some of a thousand stubs bounce."""
    rng = random.Random(0)
    stubs = [(rng.randrange(_SIZE), 2 * _SIZE + leaf) for leaf in range(1000)]

    def bounce(u: int, v: int) -> list[dict[str, str]]:
        return [{"op": op, "u": str(u), "v": str(v)} for op in ("down", "up")]

    flap = bounce(0, far)
    rounds = ([(0, far), *rng.sample(stubs, _BETWEEN)] for _ in range(_FLAPS))
    many = [event for each in rounds for link in each for event in bounce(*link)]
    with serving([*links, *stubs]) as client:
        # The first flap is a request of its own, so what any request costs is taken off.
        idle = timed(lambda: client.ingest(flap[1:]), repeats=21)
        first = timed(lambda: client.ingest(flap)) - idle
        again = timed(lambda: client.ingest(many), repeats=5) / _FLAPS
    figures = f"{again * 1e6:.1f} µs", "The first flap alone", f"{first * 1e6:,.0f} µs"
    work = f"A repeated flap of a {what}, with {_BETWEEN} flaps elsewhere"
    return Row(work, *figures, f"{first / again:,.0f}")


if __name__ == "__main__":
    show(run())
