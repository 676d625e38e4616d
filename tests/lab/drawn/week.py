"""An operator's ordinary week in a drawn world, watched by `streamcrit run` with a webhook.

Each step is judged as any other. Beyond that, it must give just the incidents and the messages
that are stated here.
"""

import random
import time
from contextlib import contextmanager

from tests.client.command import COMMAND
from tests.lab.drawn.run import run_script
from tests.lab.drawn.run_file import POLL_SECONDS, WAIT_SECONDS
from tests.worlds.feed_sets import feed_set
from tests.worlds.schedule import Fault, Step
from tests.worlds.truth import State
from tests.worlds.world import ROOTS, World

_SET = "run"
# By then a message has come, if it is to come at all.
_MESSAGE_SECONDS = WAIT_SECONDS + 2 * POLL_SECONDS
_PATIENCE_SECONDS = 60


def week(seed):
    world = World(seed)
    feeds = feed_set(world, _SET)._replace(notify=True)
    return run_script(world, [feeds], lambda lab: _Week(lab, feeds).live())


class _Week:
    def __init__(self, lab, feeds):
        self._lab, self._plant, self._world = lab, lab.plant, lab.plant.world
        self._client, self._run = lab.station.clients[_SET], lab.station.runs[_SET]
        self._random = random.Random(f"week {self._world.seed}")
        self._asked = feeds.databases

    def live(self):
        free = [name for name in self._world.routers if name not in (*ROOTS, *self._asked)]
        faults = [Fault("power cut", name) for name in self._random.sample(free, len(free))]
        cut = next((each for each in faults if self._lost_by(each) is not None), None)
        retired = next((e for e in faults if e != cut and self._lost_by(e) == {e.target}), None)
        assert retired, "this world has no two routers to spare; take another seed"
        with self._expect("the start"):
            self._take(Step())
        with self._expect("a power cut", incidents=1, messages=2):
            self._take(Step(begins=cut))
            self._await_messages(1)
            self._take(Step(ends=cut))
        with self._expect("renaming"):
            self._rename(told=cut.target, untold=retired.target)
        with self._expect("re-patching"):
            self._repatch()
        with self._expect("a power cut in a window", incidents=1):
            self._plan(cut.target)
            self._take(Step(begins=cut))
            self._take(Step(ends=cut))
        with self._expect("retiring a router", incidents=1):
            self._retire(retired.target)

    def _rename(self, told, untold):
        """Both get a new host name, and streamcrit is told of one beforehand."""

        def rename():
            self._command("rename", told, f"new-{told}")
            for name in (told, untold):
                self._plant.routers[name].set_host_name(f"new-{name}")

        self._take(Step(), meanwhile=rename)
        found = self._nodes() & {told, untold, f"new-{told}", f"new-{untold}"}
        self._check(found == {f"new-{told}", f"new-{untold}"}, f"the renamed routers are {found}")

    def _repatch(self):
        """A cable that nobody depends on."""
        routers = self._world.routers
        pulls = [
            Fault("pull", each)
            for each in self._world.cables
            if each.protocol == "ospf" and not routers[each.a.node].bird
        ]
        pull = self._random.choice([each for each in pulls if self._lost_by(each) == set()])
        self._take(Step(pull, pull), meanwhile=lambda: self._plant.repatch(pull.target))
        down = [each for each in self._client.topology()["links"] if not each["up"]]
        self._check(all(each.get("idle") for each in down), f"re-patching leaves {down}")

    def _retire(self, name):
        """It is switched off in a window and removed, and then the window is no excuse."""
        window, name_now = self._plan(name), self._plant.routers[name].host_name
        self._take(Step(begins=Fault("shutdown", name)))
        self._command("remove", name_now)
        self._command("maintenance", window, "--cancel")
        time.sleep(_MESSAGE_SECONDS + 2 * POLL_SECONDS)
        strays = self._nodes() - {e.host_name for e in self._plant.routers.values()}
        strays &= set(self._world.aliases()[name]) | {name}
        self._check(not strays and name_now not in self._nodes(), f"{name} is back: {strays}")
        reply = self._client.request("outages")
        is_calm = not any(map(reply.get, ("outages", "unexplained", "doubts")))
        self._check(is_calm, f"after {name} was removed: {reply}")

    def _plan(self, name):
        window, node = f"work-on-{name}", self._plant.routers[name].host_name
        self._command("maintenance", window, "--from", "now", "--to", "in 1h", "--nodes", node)
        return window

    def _lost_by(self, fault):
        """The devices that it cuts off, or None if the station would not see all the others."""
        state = State(self._world, [fault])
        return self._world.devices.keys() - state.served if state.served == state.in_sight else None

    @contextmanager
    def _expect(self, what, *, incidents=0, messages=0):
        began, self._sent = time.time(), len(self._run.messages())
        yield
        self._await_messages(messages)
        sent = [each["title"] for each in self._run.messages()[self._sent :]]
        self._check(len(sent) == messages, f"{what} gave the messages {sent}")
        rows = self._client.request("incidents", top=None, **{"from": began})["incidents"]
        self._check(len(rows) == incidents, f"{what} gave the incidents {rows}")
        print(f"world {self._world.seed}, {what}: {len(rows)} incidents, and {sent}", flush=True)

    def _await_messages(self, count):
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while len(self._run.messages()) < self._sent + count and time.monotonic() < deadline:
            time.sleep(0.5)

    def _take(self, step, **options):
        self._lab.take(step, least=_MESSAGE_SECONDS, **options)

    def _command(self, *words):
        endpoint = self._lab.station.endpoint(_SET)
        self._plant.network.station.run(*COMMAND, *words, "--connect", endpoint)

    def _nodes(self):
        return {each["node"] for each in self._client.topology()["nodes"]}

    def _check(self, holds, trouble):
        if not holds:
            self._lab.troubles.append(trouble)
            print(f"world {self._world.seed}: {trouble}", flush=True)
