"""The reports that the feeds would make of the simulated routers, by streamcrit's own parsers."""

import json
from functools import cache

from streamcrit.engine import Engine
from streamcrit.formats.context import Reading, ReadOptions
from streamcrit.formats.monitoring import lldp, syslog
from streamcrit.formats.monitoring.linkstate.reports import database_report
from streamcrit.formats.read import adjust
from streamcrit.protocol.errors import RequestError
from tests.worlds.routers import lldp_document


@cache
def takes_signs_of_life():
    """Whether the engine knows a report's `node`, and the evidence `answer`."""
    probe = {"op": "report", "source": "s", "node": "a", "evidence": "answer"}
    try:
        Engine().apply([probe | {"observations": [{"u": "a"}]}])
    except RequestError:
        return False
    return True


class Reports:
    """The same view gives the same object, so `is` tells that nothing has changed."""

    def __init__(self, world):
        self._world, self._made = world, {}
        names = {alias: name for name, aliases in world.aliases().items() for alias in aliases}
        self._rename = lambda name: names.get(name, name)
        self._log = self._reading()

    def database(self, name, routers):
        def make():
            database, reading = routers.database(name), self._reading()
            said = database_report(database, "ospf", reading)
            return self._from(name, said | {"source": f"ospf:{name}"})

        return self._cached(("ospf", name, routers.view(name)), make)

    def failure(self, name, cause):
        said = {"op": "report", "source": f"ospf:{name}", "kind": "ospf", "error": cause}
        return self._cached(("failure", name, cause), lambda: said)

    def lldp(self, name, neighbors):
        def make():
            text = json.dumps(lldp_document(self._world, name, neighbors))
            [[said]] = lldp.parse([text], self._reading(name))
            return self._from(name, said)

        return self._cached(("lldp", name, frozenset(neighbors)), make)

    def ping(self, answering):
        def make():
            states = {name: "up" if name in answering else "down" for name in self._world.devices}
            head = {"op": "report", "source": "ping", "kind": "ping", "evidence": "answer"}
            each = [{"u": name, "state": state} for name, state in states.items()]
            return head | {"full": True, "observations": each}

        return self._cached(("ping", frozenset(answering)), make)

    def heartbeat(self):
        return self._cached("log", lambda: {"op": "report", "source": "syslog", "kind": "syslog"})

    def log(self, line, now):
        events = syslog.translate([(None, line)], self._log, now, None)
        return adjust([event | {"t": now} for event in events], self._log.options)

    def _reading(self, node=None):
        return Reading("simulator", ReadOptions(rename=self._rename, node=node), live=True)

    def _from(self, name, said):
        [said] = adjust([said], self._log.options)
        return said | {"node": name} if takes_signs_of_life() else said

    def _cached(self, key, make):
        if (made := self._made.get(key)) is None:
            made = self._made[key] = make()
        return made
