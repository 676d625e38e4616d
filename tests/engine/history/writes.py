"""Random writes, and the answers that were given between them."""

import math

import pytest

from tests.live.streams import EPOCH, random_description, random_event, random_links, random_rename

QUERIES = [
    {"op": "status"},
    {"op": "integrals", "top": None},
    {"op": "topology"},
    {"op": "cuts", "top": None},
    {"op": "bridges", "top": None},
    {"op": "reachable", "u": 0, "v": 1},
    {"op": "impact", "nodes": [1]},
    {"op": "critical", "k": 2},
    {"op": "outages", "top": None},
    {"op": "exposed", "top": None},
    {"op": "lcc", "p": "observed", "samples": 4, "top": None},
]
# These are of the daemon and its cache, not of the graph.
_OF_THE_PRESENT = ("recomputed", "history_since", "daemon")


def random_writes(rng, wall, count=40, renaming=0):
    """Each request with the machine's time, which is None under the event clock."""
    links, t = random_links(rng), rng.choice([10.0, EPOCH])
    first = [{"op": "up", "u": 0, "v": 1, "t": t}, {"op": "describe", "u": 0, "root": True}]
    yield {"op": "ingest", "events": first}, t if wall else None
    for _ in range(count):
        events = []
        for _ in range(rng.choice([1, 1, 1, 3, 20])):
            t += rng.choice([0, 1, 1, 3 * rng.random()])
            events.append(random_event(rng, links, t))
            if events[-1]["op"] == "node_up" and rng.random() < 0.5:
                events[-1]["label"] = f"at {t}"
            if "ttl" in events[-1]:  # Links that expire together may do so in any order.
                events[-1]["ttl"] += rng.random() / 8
            if rng.random() < 0.15:
                events.append(random_description(rng, links, t))
            if renaming and rng.random() < renaming:
                events += random_rename(rng, links, t)
        yield {"op": "ingest", "events": events}, t + rng.choice([-1, 0, 0.5]) if wall else None
        if rng.random() < 0.1:
            t += 1
            listed = [{"u": u, "v": v, "key": key} for u, v, key in links if rng.random() < 0.7]
            request = {"source": rng.choice("ab"), "links": listed, "t": t, "allow_empty": True}
            yield {"op": "sync", **request}, t if wall else None


def plain(value):
    """A reply, to be compared with floats as near as the answers promise."""
    if isinstance(value, dict):
        return {name: plain(each) for name, each in value.items() if name not in _OF_THE_PRESENT}
    if isinstance(value, list):
        return list(map(plain, value))
    return pytest.approx(value, rel=1e-12, abs=1e-9) if isinstance(value, float) else value


def same(reply, given):
    reply, given = _unordered(reply), _unordered(given)
    return {name: reply[name] for name in reply if name not in _OF_THE_PRESENT} == plain(given)


def _unordered(reply):
    """`changes` names the two ends of a link in no particular order."""
    rows = [row | {"u": {row["u"], row["v"]}, "v": None} for row in reply.get("changes", ())]
    return reply | {"changes": rows}


class Diary:
    """Answers that were given. One counts once it is known that no later event dates before it."""

    def __init__(self):
        self.answers = []

    def note(self, request, reply):
        self.answers.append((request | {"at": reply["at"]}, reply))

    def forget_from(self, time):
        self.answers = [each for each in self.answers if each[0]["at"] < time]


def first_effect(request, now, clock):
    """When the first event of a write takes effect."""
    t = request["events"][0].get("t") if request["op"] == "ingest" else request["t"]
    return max(clock, (now or 0) if t is None else min(t, math.inf if now is None else now))
