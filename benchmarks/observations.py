"""Observations through the socket with fsync, beside plain events for the same links.

Both ends of each of condmat's links report it by LLDP and then in a log, and then links flap.
"""

import tempfile
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from benchmarks import synthetic
from benchmarks.harness import Row, cnp_graph, show, timed, up_events
from streamcrit_client import Client
from tests.support.daemon import Daemon

_FLAPS, _IN_A_REPORT = 200_000, 1000


def run() -> list[Row]:
    links = cnp_graph("condmat")[1]
    ports, used = {}, Counter[int]()
    for u, v in (ends for link in links for ends in (link, link[::-1])):
        ports[u, v], used[u] = f"eth{used[u]}", used[u] + 1
    flaps = list(synthetic.churn(np.array(links), _FLAPS))

    def line(u: int, v: int, state: str = "up") -> dict[str, str]:
        return {"u": str(u), "v": str(v), "u_port": ports[u, v], "state": state}

    first = _reports("lldp", "neighbor", [line(u, v) | {"v_port": ports[v, u]} for u, v in ports])
    first += _reports("log", "adjacency", [line(u, v) for u, v in ports])
    lines = [line(*ends, op) for op, u, v in flaps for ends in ((u, v), (v, u))]
    plain = [{"op": op, "u": str(u), "v": str(v)} for op, u, v in flaps]
    ours, status = _rates(first, _reports("log", "adjacency", lines))
    theirs, expected = _rates(up_events(links), plain)
    if status != expected:
        raise SystemExit(f"observations gave {status}, but plain events {expected}")
    works = ("Observations that change a link", 1), ("Observations, each new to the daemon", 0)
    return [
        Row(
            work,
            f"{ours[phase]:,.0f} a second",
            "Plain events",
            f"{theirs[phase]:,.0f} a second",
            f"{ours[phase] / theirs[phase]:.2f}",
            "50,000 a second",
        )
        for work, phase in works
    ]


def _reports(source: str, evidence: str, lines: Sequence[Any]) -> list[dict[str, Any]]:
    head = {"op": "report", "source": source, "evidence": evidence}
    starts = range(0, len(lines), _IN_A_REPORT)
    return [head | {"observations": lines[at : at + _IN_A_REPORT]} for at in starts]


def _rates(*phases: Sequence[dict[str, Any]]) -> tuple[list[float], tuple[int, ...]]:
    """Each phase's observations or events a second, and the graph's counts at the end."""
    with (
        tempfile.TemporaryDirectory() as folder,
        Daemon("--data", folder) as daemon,
        Client(daemon.endpoint, batch_size=5 if "observations" in phases[0][0] else 5000) as client,
    ):
        rates = [
            sum(len(event.get("observations", [event])) for event in events)
            / timed(lambda events=events: client.ingest(events))
            for events in phases
        ]
        status = client.status()
        return rates, tuple(status[name] for name in ("links", "down_links", "pairs"))


if __name__ == "__main__":
    show(run())
