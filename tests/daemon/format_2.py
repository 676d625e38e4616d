"""The writes in `stores/format-2`, which every later version must open.

`python -m tests.daemon.format_2 FOLDER` makes such a store in the current format: a checkpoint, a
log as a kill leaves it, a history with reports, and in `answers.json` what that version answered.
"""

import json
import sys
from pathlib import Path

from tests.observations.reporting import report, seen
from tests.support.daemon import Daemon
from tests.support.peer import Peer

START = 1_700_000_000
RING = [seen("a", "b"), seen("b", "c"), seen("c", "d"), seen("a", "e")]
HEARTBEAT = report("syslog", "adjacency", t=START + 60)


def database(*links, t):
    return report("ospf:a", "topology", *links, kind="ospf", full=True, t=START + t)


def lldp(t):
    cables = seen("a e0", "b e0"), seen("a mgmt0", "m e1")
    return report("lldp:a", "neighbor", *cables, kind="lldp", full=True, t=START + t)


PHASES = [
    [
        {"op": "describe", "u": "a", "root": True, "label": "Å", "t": START},
        database(*RING, t=0),
        lldp(1),
        report("netbox", "inventory", seen("e p1", "f p1", risks=["duct"]), full=True, t=START + 2),
        report("syslog", "adjacency", seen("a e9", "e", "down", process="7"), t=START + 10),
        report("syslog", "adjacency", seen("a e9", "e", process="7"), t=START + 20),
        database(RING[3], t=30),
    ],
    [{"op": "describe", "u": "f", "weight": 9, "t": START + 50}],
]
QUESTIONS = [
    *({"op": op} for op in ("topology", "status", "sources", "outages")),
    *({"op": op, "at": START + 15} for op in ("topology", "sources", "outages")),
    {"op": "incidents"},
    {"op": "availability", "from": START + 5},
]
_OWN_FIELDS = ("id", "version", "daemon", "disputed", "counts", "labels")


def essentials(value, like):
    """As much of a reply as an earlier one had. Later versions may add fields."""
    if isinstance(like, dict):
        return {name: essentials(value[name], each) for name, each in like.items()}
    if isinstance(like, list):
        return [essentials(*pair) for pair in zip(value, like, strict=True)]
    return value


def make(folder):
    for events in PHASES:
        with Daemon("--data", folder, "--clock", "event") as daemon, Peer(daemon.endpoint) as peer:
            for event in events:
                assert peer.ask("ingest", events=[event])["ok"]
            if events is PHASES[0]:
                daemon.stop()
            else:
                replies = [peer.ask(**request) for request in QUESTIONS]
    (folder / "log.sqlite-shm").unlink()
    kept = [{name: each[name] for name in each if name not in _OWN_FIELDS} for each in replies]
    (folder / "answers.json").write_text(json.dumps(list(zip(QUESTIONS, kept, strict=True))))


if __name__ == "__main__":
    make(Path(sys.argv[1]))
