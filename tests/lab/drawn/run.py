"""Take a drawn world through its steps. Ping checks the model, and the model judges streamcrit."""

import itertools
import shutil
import tempfile
import time
import traceback
from pathlib import Path

from tests.lab.drawn.plant import Mismatch, Plant
from tests.lab.drawn.run_file import POLL_SECONDS
from tests.lab.drawn.station import Station
from tests.lab.network import Network
from tests.support.daemon import until
from tests.worlds.feed_sets import NAMES, feed_set
from tests.worlds.judge import RIGHT
from tests.worlds.schedule import schedule
from tests.worlds.score import Score
from tests.worlds.simulator import simulate
from tests.worlds.world import World

# By then a feed that has been cut off counts as quiet. Until then, a right answer may be luck.
_LEAST_SECONDS = 3 * POLL_SECONDS + 1
# A log line whose sequel was lost holds for 30 s against the polls.
_HOLD_SECONDS = 30 + 2 * POLL_SECONDS
_MOST_SECONDS = _HOLD_SECONDS + 10


def run(seed, steps, names=None):
    """Returns the score, and what went wrong with the lab itself.

    Without `names`, the world has every feed and one other set. With an empty list it has none.
    """
    world = World(seed)
    names = [NAMES[0], NAMES[1 + seed % len(NAMES[1:])]] if names is None else names
    simulated = {n: [v for _, v in simulate(seed, n, steps)] for n in names if n in NAMES}

    def script(lab):
        for number, step in enumerate(schedule(world, steps)):
            lab.take(step, simulated={name: each[number] for name, each in simulated.items()})

    return run_script(world, [feed_set(world, name) for name in names], script)


def run_script(world, sets, script):
    """Build the world, start its monitoring, and call `script` with the `Lab`."""
    print(world, flush=True)
    with Network() as network:
        plant = Plant(network, world)
        with Station(plant, sets) as station:
            lab = Lab(plant, station)
            try:
                plant.start()
                plant.settle()
                station.start()
                until(lambda: time.sleep(1) or station.has_heard_all())
                script(lab)
            except Mismatch as error:
                lab.troubles += [f"the model is wrong, or the routers did not settle: {error}"]
            except Exception:
                # The worlds beside this one still count.
                lab.troubles += [traceback.format_exc()]
            lab.troubles += station.crashes()
            if lab.troubles or lab.score.misses():
                station.keep_logs()
                kept = _keep(network)
                print(f"world {world.seed}: the logs and stores are kept in {kept}", flush=True)
    return lab.score, [f"world {world.seed}: {each}" for each in lab.troubles]


class Lab:
    def __init__(self, plant, station):
        self.plant, self.station, self.score, self.troubles = plant, station, Score(), []
        self._numbers = itertools.count()

    def take(self, step, *, simulated=None, least=None, meanwhile=lambda: None):
        """Judge a step no sooner than `least` seconds after the routers have settled.

        `meanwhile` is called once its fault, if it has one, has begun.
        """
        plant, station, started = self.plant, self.station, time.time()
        seed, number = plant.world.seed, next(self._numbers)
        for judge in station.judges.values():
            judge.begin(step, started)
        try:
            self._change(begins=step.begins)
            meanwhile()
            self._change(ends=step.ends)
            verdicts = _verdicts(station, least or (_HOLD_SECONDS if step.ends else _LEAST_SECONDS))
            plant.check()
        except Mismatch as error:
            raise Mismatch(f"step {number}, {step}: {error}") from None
        lines = [f"world {seed}, step {number}, {time.time() - started:.0f} s: {step}"]
        for name, verdict in verdicts.items():
            self.score.add(name, seed, number, verdict)
            grades, label = {verdict.grade}, name
            if other := (simulated or {}).get(name):
                self.score.compare(name, verdict, other)
                grades, label = grades | {other.grade}, f"{name} (simulated: {other.grade})"
            if verdict.flaws or grades != {RIGHT}:
                lines += f"{label}: {verdict}".split("\n")
        print("\n    ".join(lines), flush=True)

    def _change(self, **change):
        if any(change.values()):
            self.plant.become(self.plant.state.after(**change))
            self.station.follow(self.plant.state)
            self.plant.settle(self.station.listen)


def _verdicts(station, least):
    """As soon as none has a flaw, or else those at the deadline."""
    settled, verdicts = time.monotonic(), {}
    while station.judges:
        station.listen()
        if (waited := time.monotonic() - settled) > least:
            verdicts = {name: judge.verdict(time.time()) for name, judge in station.judges.items()}
            if waited > _MOST_SECONDS or not any(each.flaws for each in verdicts.values()):
                break
        time.sleep(2)
    return verdicts


def _keep(network):
    kept = Path(tempfile.mkdtemp(prefix="streamcrit-lab-failure-"))
    special = shutil.ignore_patterns("run", "dev", "log", "socket*")
    shutil.copytree(network.folder, kept, ignore=special, dirs_exist_ok=True)
    return kept
