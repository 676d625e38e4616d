"""The monitoring of a drawn world: real feeds, in band, and a daemon and a judge for each set."""

import json
import re
import signal
import subprocess
import time
from contextlib import ExitStack
from functools import cache, partial

from streamcrit_client import Client
from tests.lab.drawn.run_file import POLL_SECONDS, RunFile
from tests.lab.drawn.tee import Tee
from tests.lab.monitors import FEED, Feed
from tests.lab.network import DEAD_SECONDS
from tests.support.daemon import COMMAND, Daemon
from tests.worlds.judge import Judge
from tests.worlds.world import ROOTS

# A fault is seen after the dead interval and a poll. The rest is for a busy machine.
_DETECTION_SECONDS = DEAD_SECONDS + POLL_SECONDS + 4
# On a busy machine, a daemon may take this long to load its kernels.
_START_SECONDS = 300
_ASK_BIRD = "birdc show ospf state all"


class Station(ExitStack):
    """`judges` has one for each set of feeds, by its name. `runs` has those of `streamcrit run`.

    `reports.jsonl` keeps all that came from the feeds of the others.
    """

    def __init__(self, plant, sets):
        super().__init__()
        self._plant, self._network = plant, plant.network
        self._sets = [each for each in sets if not each.snmp]
        self._run_sets = [each for each in sets if each.snmp]
        for feeds in self._run_sets:
            plant.prepare_for(feeds)
        self._host, self._folder = plant.network.station, plant.network.folder
        self._tee, self._feeds, self._daemons = Tee(self._host), [], {}
        self.judges, self.runs, self.clients = {}, {}, {}

    def start(self):
        """Once the network has settled. The log then holds all that the routers have logged."""
        network, world = self._network, self._plant.world
        lines = (" ".join([name, *others]) for name, others in world.aliases().items())
        network.aliases.write_text("\n".join([*lines, ""]))
        network.log.write_text(
            "".join(e.log_file.read_text() for e in self._plant.routers.values())
        )
        settings = self._folder / "rsyslog.conf"
        settings.write_text(
            f'module(load="imudp")\ninput(type="imudp" port="514")\n*.* {network.log}\n'
        )
        self._host.serve("rsyslogd", "-n", "-f", settings, "-iNONE")
        for feeds in self._sets:
            self._start_daemon(feeds)
        self._add_feeds()
        if self._sets:
            self._tee.start()
            self.callback(self._tee.stop)
        for feeds in self._run_sets:
            self.runs[feeds.name] = run = RunFile(network, world, feeds, self.endpoint(feeds.name))
            self._feeds.append(run)
            self.callback(run.stop)
            self._add_judge(feeds)
        self.follow(self._plant.state)

    def follow(self, state):
        """Feeds die and boot with their routers."""
        for feed in self._feeds:
            if feed.host.name in state.dead:
                feed.stop(signal.SIGKILL)
            elif not feed.process:
                feed.start()

    def listen(self):
        """Tell the judges what has arrived, and let them look for false outages."""
        with (self._folder / "reports.jsonl").open("a") as kept:
            while not self._tee.heard.empty():
                daemons, events = self._tee.heard.get()
                kept.writelines(json.dumps(each) + "\n" for each in events)
                for name, judge in self.judges.items():
                    if self.endpoint(name) in daemons:
                        judge.hear(events)
        for judge in self.judges.values():
            judge.sample(time.time())

    def has_heard_all(self):
        """Whether every daemon has heard from each of its feeds."""
        for feeds in self._sets:
            count = len(feeds.databases) + feeds.lldp * len(self._plant.routers) + feeds.log
            if len(self.clients[feeds.name].sources(top=None)["sources"]) < count + _pings(feeds):
                return False
        devices = len(self._plant.world.devices)
        for feeds in self._run_sets:
            client = self.clients[feeds.name]
            working = [each for each in client.sources(top=None)["sources"] if not each["error"]]
            if len(working) < 1 + devices + len(feeds.databases) + feeds.log:
                return False
            if client.request("status")["roots"] < len(ROOTS):
                return False
        return True

    def crashes(self):
        ended = [each for each in self._feeds if each.process and each.process.poll() is not None]
        logs = {each.log.name: each.log.read_text() for each in self._feeds}
        logs |= {f"the log of {name}": daemon.log for name, daemon in self._daemons.items()}
        found = [f"the feed of {each.log.name} has ended" for each in ended]
        return found + [f"{name} has a traceback" for name in logs if "Traceback" in logs[name]]

    def keep_logs(self):
        for name, daemon in self._daemons.items():
            (self._folder / f"daemon-{name}.log").write_text(daemon.log)

    def endpoint(self, name):
        return f"ipc://{self._folder}/socket-{name}"

    def _start_daemon(self, feeds):
        endpoint = self.endpoint(feeds.name)
        options = ("--bind", endpoint, "--data", self._folder / f"state-{feeds.name}")
        daemon = Daemon(command=self._host.command(*COMMAND, *options), start_new_session=True)
        self._daemons[feeds.name] = self.enter_context(daemon)
        self._add_judge(feeds)
        self.clients[feeds.name].ingest([{"op": "describe", "u": n, "root": True} for n in ROOTS])

    def _add_judge(self, feeds):
        client = self.enter_context(Client(self.endpoint(feeds.name), wait=_START_SECONDS))
        self.clients[feeds.name] = client
        ask = partial(self._ask, client)
        self.judges[feeds.name] = Judge(self._plant.world, feeds, ask, _DETECTION_SECONDS)

    def _ask(self, client, request):
        """The judge knows each router by its first name."""
        reply = json.dumps(client.request(**request))
        for name, router in self._plant.routers.items():
            reply = reply.replace(f'"{router.host_name}"', f'"{name}"')
        return json.loads(reply)

    def _add_feeds(self):
        every = ("--every", POLL_SECONDS)
        for name, router in self._plant.routers.items():
            asking = ("--command", _ASK_BIRD) if router.plan.bird else ()
            takers = [each for each in self._sets if name in each.databases]
            self._add_feed(router, takers, "ospf", *asking, *every)
            self._add_feed(router, [each for each in self._sets if each.lldp], "lldp", *every)
        takers = [each for each in self._sets if each.log]
        self._add_feed(self._host, takers, "syslog", self._network.log, "--follow")
        addresses = self._plant.world.devices.values()
        self._add_feed(self._host, list(filter(_pings, self._sets)), "ping", *addresses, *every)

    def _add_feed(self, host, sets, kind, *words):
        if sets:
            endpoint = self._tee.endpoint([self.endpoint(each.name) for each in sets])
            command = [*FEED, "--format", kind, *words, "--connect", endpoint]
            command += ["--aliases", self._network.aliases]
            self._feeds.append(Feed(host, command, self._folder / f"{kind}-{host}.log"))


def _pings(feeds):
    return feeds.ping and _has_ping_feed()


@cache
def _has_ping_feed():
    return bool(re.search(r"\bping\b", subprocess.check_output([*FEED, "--help"], text=True)))
