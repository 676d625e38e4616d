"""`make lab`: do things to real routers, and each time compare streamcrit with them."""

import argparse
import json
import shutil
import signal
import sys
import tempfile
import time
from pathlib import Path

from streamcrit_client import Client
from tests.lab.monitors import POLL_SECONDS, monitors
from tests.lab.network import Network, missing
from tests.lab.plant import Plant, Unsettled
from tests.lab.schedule import Schedule

# How long after the network has settled an answer may still be wrong. A poll that has stopped
# counts as quiet after three intervals, and a feed that starts on a busy machine takes its time.
_GRACE_SECONDS = 30


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.lab", description=__doc__)
    parser.add_argument("--steps", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    if reason := missing():
        print(f"The lab is skipped: {reason}.")
        return 0
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    started = time.monotonic()
    with Network() as network:
        passed = _run(Plant(network), options.steps, options.seed)
    print(f"Seed {options.seed}, {time.monotonic() - started:.0f} s")
    failed = passed < options.steps + 2
    print(f"lab: {passed} passed, {failed:d} failed")
    return int(failed)


def _run(plant, steps, seed):
    """The number of checks that pass before one fails. The first and last find all whole."""
    watching = monitors(plant)
    schedule = Schedule(plant, watching, seed)
    schedule.start()
    print("step  settled  agreed")
    acts = [lambda: "start", *[schedule.step] * steps, schedule.repair_all]
    for step, act in enumerate(acts):
        started, done = time.monotonic(), "the step did not end"
        try:
            done = act()
            pings = plant.settle()
            settled = time.monotonic()
            faults = _faults(watching, pings)
        except Unsettled as error:
            settled, faults = time.monotonic(), [f"the routers did not settle: {error}"]
        took = f"{settled - started:6.1f} s {time.monotonic() - settled:5.1f} s"
        print(f"{step:4} {took}  {done}", *faults, sep="\n      ", flush=True)
        if faults:
            print(f"The logs and stores are kept in {_keep(plant.network, watching)}")
            return step
    return len(acts)


def _faults(watching, pings):
    deadline = time.monotonic() + _GRACE_SECONDS
    expected = {monitor: monitor.expected(pings) for monitor in watching}
    # Until each feed has looked again, a right answer may be so by chance.
    time.sleep(POLL_SECONDS)
    waiting = watching
    while True:
        wrong = {each: _differences(each, expected[each]) for each in waiting}
        if not any(wrong.values()) and waiting is watching:
            break
        if any(wrong.values()) and time.monotonic() > deadline:
            break
        # Once the last has agreed, all must do so at once.
        waiting = [each for each in wrong if wrong[each]] or watching
        time.sleep(0.5 * any(wrong.values()))
    return [
        f"{each.name}: {text}" for each in watching for text in wrong.get(each, []) + each.crashes()
    ]


def _differences(monitor, expected):
    found = []
    for topic, answer in monitor.answers().items():
        if answer == (right := expected[topic]):
            continue
        if isinstance(answer, int):
            found.append(f"{answer} {topic}, and not {right}")
        else:
            extra, lacking = (" ".join(sorted(each)) for each in (answer - right, right - answer))
            found.append(f"{topic} has [{extra}] too many, and lacks [{lacking}]")
    return found


def _keep(network, watching):
    kept = Path(tempfile.mkdtemp(prefix="streamcrit-lab-failure-"))
    for monitor in watching:
        (monitor.folder / "daemon.log").write_text(monitor.daemon.log)
        if monitor.daemon.process.poll() is None:
            with Client(monitor.endpoint) as client:
                sources = json.dumps(client.sources(top=None), indent=1)
            (monitor.folder / "sources.json").write_text(sources)
    special = shutil.ignore_patterns("run", "dev", "log", "socket*")
    shutil.copytree(network.folder, kept, ignore=special, dirs_exist_ok=True)
    return kept


if __name__ == "__main__":
    sys.exit(main())
