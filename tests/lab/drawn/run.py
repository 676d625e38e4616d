"""Take a drawn world through its steps. Ping checks the model, and the model judges streamcrit."""

import shutil
import tempfile
import time
import traceback
from pathlib import Path

from tests.lab.drawn.plant import Mismatch, Plant
from tests.lab.drawn.station import POLL_SECONDS, Station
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
    world, score, troubles = World(seed), Score(), []
    names = [NAMES[0], NAMES[1 + seed % len(NAMES[1:])]] if names is None else names
    print(world, flush=True)
    with Network() as network:
        plant = Plant(network, world)
        with Station(plant, [feed_set(world, name) for name in names]) as station:
            try:
                _run(plant, station, steps, score)
            except Mismatch as error:
                troubles.append(f"the model is wrong, or the routers did not settle: {error}")
            except Exception:
                # The worlds beside this one still count.
                troubles.append(traceback.format_exc())
            troubles += station.crashes()
            if troubles or score.misses():
                station.keep_logs()
                print(f"world {seed}: the logs and stores are kept in {_keep(network)}", flush=True)
    return score, [f"world {seed}: {each}" for each in troubles]


def _run(plant, station, steps, score):
    seed = plant.world.seed
    simulated = {name: [v for _, v in simulate(seed, name, steps)] for name in station.names}
    plant.start()
    plant.settle()
    station.start()
    until(station.has_heard_all)
    for number, step in enumerate(schedule(plant.world, steps)):
        started = time.time()
        for judge in station.judges.values():
            judge.begin(step, started)
        try:
            for change in ({"begins": step.begins}, {"ends": step.ends}):
                if any(change.values()):
                    plant.become(plant.state.after(**change))
                    station.follow(plant.state)
                    plant.settle(station.listen)
            verdicts = _verdicts(station, _HOLD_SECONDS if step.ends else _LEAST_SECONDS)
            plant.check()
        except Mismatch as error:
            raise Mismatch(f"step {number}, {step}: {error}") from None
        lines = [f"world {seed}, step {number}, {time.time() - started:.0f} s: {step}"]
        for name, verdict in verdicts.items():
            score.add(name, seed, number, verdict)
            score.compare(name, verdict, simulated[name][number])
            if verdict.flaws or not verdict.grade == simulated[name][number].grade == RIGHT:
                lines += f"{name} (simulated: {simulated[name][number].grade}): {verdict}".split(
                    "\n"
                )
        print("\n    ".join(lines), flush=True)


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
