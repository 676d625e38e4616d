"""The writes in `stores/format-1`, which every later version must open.

`python -m tests.daemon.format_1 FOLDER` makes such a store in the current format: a checkpoint of
the early writes, and a log of the late ones as a kill leaves it.
"""

import sys
from pathlib import Path

from tests.support.daemon import Daemon
from tests.support.model import Model
from tests.support.peer import Peer, ups

LATER = 1_700_009_000


def writes(name, t, p):
    a, b, c, d, e, f = (f"{name}-{letter}" for letter in "abcdeé")
    events = [
        *ups([(a, b), (b, c), (c, d), (d, e), (a, "Zurich")], t=t),
        {"op": "up", "u": a, "v": b, "key": "twin", "p": p, "ttl": 5000.5, "t": t + 1},
        {"op": "up", "u": e, "v": f, "ttl": 4000},
        {"op": "down", "u": b, "v": a, "t": t + 2.25},
        {"op": "up", "u": a, "v": b, "t": t + 2},
        {"op": "node_up", "u": "Zurich", "label": "Zürich", "pos": [8.5, 47.4], "t": t + 1},
        {"op": "node_down", "u": c, "t": t + 3},
        {"op": "remove", "u": d, "t": t + 4},
        {"op": "tick", "t": t + 5},
    ]
    return events, {"source": name, "links": [{"u": e, "v": 7}], "t": t + 6}


PHASES = {"early": writes("early", 1_700_000_000, 0.25), "late": writes("late", 1_700_000_100, 0.5)}


def model():
    made = Model()
    for events, listed in PHASES.values():
        made.apply(events)
        made.sync(**listed)
    return made


def make(folder):
    for name, (events, listed) in PHASES.items():
        with Daemon("--data", folder, "--clock", "event") as daemon, Peer(daemon.endpoint) as peer:
            assert peer.ask("ingest", events=events, producer=name, batch=7)["ok"]
            assert peer.ask("sync", **listed)["ok"]
            if name == "early":
                daemon.stop()
    (folder / "log.sqlite-shm").unlink()


if __name__ == "__main__":
    make(Path(sys.argv[1]))
