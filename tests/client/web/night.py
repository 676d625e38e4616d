"""A small network with roots, and a night in which it has two outages."""

from tests.client.web.running import LINKS, ups

HOUR = 3600
# Root a is on the ring. The tail d, e hangs on c.
WEIGHTS = {"a": 0, "b": 2, "c": 3, "d": 10, "e": 5}


def rooted(**given):
    """The ring and its tail, on a line from west to east but for b."""
    places = {name: [x, name == "b"] for x, name in enumerate(WEIGHTS)}
    nodes = [
        {"op": "node_up", "u": u, "weight": weight, "root": u == "a", "pos": [*map(int, places[u])]}
        for u, weight in WEIGHTS.items()
    ]
    return [event | given for event in nodes + ups(LINKS)]


def night(start):
    """The tail is cut off in the second of four hours, and e from the last one on."""
    return [
        *rooted(t=start),
        {"op": "down", "u": "c", "v": "d", "t": start + HOUR},
        {"op": "up", "u": "c", "v": "d", "t": start + 2 * HOUR},
        {"op": "node_down", "u": "e", "t": start + 3 * HOUR},
    ]
