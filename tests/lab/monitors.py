"""A daemon for each combination of feeds, and what each must answer.

Where a source cannot see everything, its `belief` says exactly what docs/feeds.md says it misses.
"""

import itertools
import signal
import subprocess
import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import networkx as nx

from streamcrit_client import Client
from tests.lab.network import Host
from tests.support.daemon import COMMAND, Daemon

POLL_SECONDS = 2
FEED = [sys.executable, "-m", "streamcrit_client.cli", "feed"]
ASK_OSPF6 = "vtysh -H /dev/null -c 'show ipv6 ospf6 json' -c 'show ipv6 ospf6 database detail json'"


@dataclass(eq=False)
class Feed:
    host: Host
    command: list[str]
    log: Path
    process: subprocess.Popen | None = None

    def start(self):
        self.process = self.host.start(*self.command, log=self.log)

    def stop(self, number=signal.SIGTERM):
        if self.process:
            self.process.send_signal(number)
            self.process.wait(120)
            self.process = None


class Monitor:
    """Each subclass starts its feeds, and has the cables that they must show as working."""

    # Whether its feeds see the cables of a bond, or only the one adjacency.
    sees_members = False
    # Whether it must agree with ping.
    sees_all = False

    def __init__(self, name, plant):
        self.name, self.plant, self.network = name, plant, plant.network
        self.folder = self.network.folder / name
        self.folder.mkdir()
        self.endpoint = f"ipc://{self.folder}/socket"
        options = ("--bind", self.endpoint, "--data", self.folder / "state")
        command = self.network.station.command(*COMMAND, *options)
        self.daemon = Daemon(command=command, start_new_session=True)
        self.feeds, self.polled = [], {}
        self.believed = set(plant.cables)

    def belief(self):
        return self.plant.routed()

    def add_feed(self, host, kind, *words):
        command = [*FEED, *words, "--connect", self.endpoint, "--aliases", self.network.aliases]
        self.feeds.append(Feed(host, command, self.folder / f"{kind}-{host}.log"))

    def add_database(self, router, protocol="ospf"):
        asking = ("--format", "ospf") if protocol == "ospf" else ("--command", ASK_OSPF6)
        self.add_feed(router, protocol, *asking, "--every", POLL_SECONDS)
        self.polled[f"{protocol}:{router}"] = router

    def add_lldp(self):
        for router in self.plant.routers:
            self.add_feed(router, "lldp", "--format", "lldp")

    def add_syslog(self):
        self.add_feed(self.network.station, "syslog", self.network.log, "--follow")

    def expected(self, pings):
        """Call it once after each step, since a source that sees nothing keeps its last view."""
        self.believed = self.belief()
        links = self._links(self.believed)
        joined = pings if self.sees_all else self.plant.joined(links)
        return {
            "reachable": {f"{u}>{v}" for u, v in joined},
            "nodes": len(self.plant.routers),
            "links": len(links),
            "down links": len(self._links(self.plant.cables)) - len(links),
            "bridges": Counter(_pair(*each) for each in nx.bridges(self.plant.graph(links))),
            "quiet": {name for name, at in self.polled.items() if at in self.plant.unrouted},
            "doubts": set(),
        }

    def answers(self):
        with Client(self.endpoint, wait=60) as client:
            status, bridges = client.status(), client.bridges(top=None)["links"]
            known = status["nodes"] >= len(self.plant.routers)
            pairs = itertools.permutations((each.name for each in self.plant.routers), 2)
            sources = client.sources()
            quiet = {each["source"] for each in sources["sources"] if each["quiet"]}
            # While something is broken, feeds may rightly be quiet or disagree.
            topics = ("similar", "rejected") if self.plant.is_broken() else sources["counts"]
            return {
                "reachable": {
                    f"{u}>{v}" for u, v in pairs if known and client.reachable(u, v)["reachable"]
                },
                "nodes": status["nodes"],
                "links": status["links"],
                "down links": status["down_links"],
                "bridges": Counter(_pair(each["u"], each["v"]) for each in bridges),
                "quiet": quiet & self.polled.keys(),
                "doubts": {each for each in topics if sources["counts"][each]} - {"sources"},
            }

    def crashes(self):
        ended = [each for each in self.feeds if each.process and each.process.poll() is not None]
        logs = {each.log.name: each.log.read_text() for each in self.feeds}
        logs["the daemon's log"] = self.daemon.log
        found = [f"the feed of {each.log.name} has ended" for each in ended]
        return found + [f"{name} has a traceback" for name in logs if "Traceback" in logs[name]]

    def _links(self, cables):
        if self.sees_members:
            return list(cables)
        return list({each.bond or each: each for each in cables}.values())

    def _last_seen(self, blind):
        """A link of which both ends are `blind` stays as it was."""
        unseen = {each for each in self.believed if blind.issuperset((each.a, each.b))}
        return self.plant.working(blind) | unseen


class Everything(Monitor):
    sees_members = sees_all = True

    def __init__(self, plant):
        super().__init__("all", plant)
        for router in plant.routers:
            self.add_database(router)
        self.add_lldp()
        self.add_syslog()


class Databases(Monitor):
    sees_all = True

    def __init__(self, plant):
        super().__init__("ospf", plant)
        for router in plant.routers:
            self.add_database(router)


class OneDatabase(Monitor):
    """What its router does not reach keeps the state last seen, which depends on the timing.

    So while there is such a part, only whom the router reaches is compared. While the router is
    silent, nothing changes.
    """

    def __init__(self, plant, router, protocol):
        super().__init__(f"{protocol}-{router}", plant)
        self.router = router
        self.add_database(router, protocol)

    def belief(self):
        return self.believed if self.router in self.plant.unrouted else self.plant.routed()

    def expected(self, pings):
        return self._in_sight(super().expected(pings))

    def answers(self):
        return self._in_sight(super().answers())

    def _in_sight(self, answers):
        if nx.is_connected(self.plant.graph(self.believed)):
            return answers
        reached = {each for each in answers["reachable"] if each.startswith(f"{self.router}>")}
        return {"reachable": reached} | {
            each: answers[each] for each in ("nodes", "quiet", "doubts")
        }


class Lldp(Monitor):
    """It misses routing that has stopped, and the link between two routers that die together."""

    sees_members = True

    def __init__(self, plant):
        super().__init__("lldp", plant)
        self.add_lldp()

    def belief(self):
        return self._last_seen(self.plant.halted)


class Syslog(Monitor):
    """It misses the link between two routers that die together."""

    def __init__(self, plant):
        super().__init__("syslog", plant)
        self.add_syslog()

    def belief(self):
        return self._last_seen(self.plant.unrouted)


def monitors(plant):
    r1, _, r3, *_ = plant.routers
    single = [OneDatabase(plant, r1, "ospf"), OneDatabase(plant, r3, "ospf6")]
    return [Everything(plant), Databases(plant), *single, Lldp(plant), Syslog(plant)]


def _pair(u, v):
    return "-".join(sorted((str(u), str(v))))
