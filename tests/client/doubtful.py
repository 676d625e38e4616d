"""A small network with feeds, for the tests of how doubt is shown.

The root gw is on a ring with ash and birch. The router hub hangs on both, and leaf on hub.
"""

from tests.observations.reporting import report, seen

RING = [("gw e1", "ash e0"), ("gw e2", "birch e0"), ("ash e1", "birch e1")]
UPLINKS = [("ash e2", "hub e0"), ("birch e2", "hub e1")]
TAIL = ("hub e2", "leaf e0")
NODES = ("gw", "ash", "birch", "hub", "leaf")
ROOT = {"op": "describe", "u": "gw", "root": True}


def cables(*links, state="up", source="lldp", **fields):
    return report(source, "neighbor", *(seen(u, v, state) for u, v in links), **fields)


def network(**fields):
    return [cables(*RING, *UPLINKS, TAIL, **fields), ROOT]


def pings(*silent, **fields):
    answers = (seen(node, state="down" if node in silent else "up") for node in NODES)
    return report("ping", "answer", *answers, **fields)


def tick(t):
    return {"op": "tick", "t": t}
