"""Short ways to send reports to an engine, and to read its links."""

import itertools

from streamcrit import Engine
from streamcrit.engine.change import Change
from streamcrit.protocol.limits import Limits
from streamcrit.protocol.ops import check_request


def seen(u, v=None, state="up", **fields):
    """An observation. An end is a node, or a node and its port with a space between."""
    for end, text in (("u", u), ("v", v)):
        if text:
            fields[end], _, port = text.partition(" ")
            if port:
                fields[f"{end}_port"] = port
    return fields | {"state": state}


def report(source, evidence, *observations, **fields):
    own = {"op": "report", "source": source, "evidence": evidence}
    return own | {"observations": list(observations)} | fields


class Network:
    """An engine whose writes come a second apart, and pass through the form they have in a log."""

    def __init__(self, limits=None):
        self.limits = limits or Limits()
        self.engine, self.now = Engine(self.limits), 1000.0

    def send(self, *events, match=False):
        self.now += 1
        request = check_request({"op": "ingest", "events": events, "match": match}, self.limits)
        change = self.engine.admit(request, self.now)
        return self.engine.commit(Change.from_bytes(change.to_bytes()))

    def tell(self, source, evidence, *observations, **fields):
        return self.send(report(source, evidence, *observations, **fields))

    def table(self, *rows):
        """Each row is an op, two nodes and perhaps a key."""
        events = [dict(zip(("op", "u", "v", "key"), row, strict=False)) for row in rows]
        return self.send(*events, match=True)

    def restart(self):
        self.engine = Engine.load(dict(self.engine.save().sections()), self.limits)

    def ask(self, op, **fields):
        return self.engine.answer({"op": op, **fields}, self.now)

    def links(self):
        rows = self.ask("topology")["links"]
        return {(row["u"], row["v"], row["key"]): row["up"] for row in rows}

    def states(self):
        return sorted(self.links().values())

    def nodes(self):
        return {row["node"]: row["up"] for row in self.ask("topology")["nodes"]}


def in_every_order(*events):
    """A network for each order of the events, before and after a restart."""
    for order in itertools.permutations(events):
        network = Network()
        for each in order:
            network.send(each)
        yield network
        network.restart()
        yield network
