"""Simulate seeded worlds, and judge what streamcrit says of them."""

import argparse
import json
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import groupby

from tests.worlds.feed_sets import NAMES, feed_set, feeds_of
from tests.worlds.score import Score
from tests.worlds.simulator import score, simulate
from tests.worlds.world import World

_WORLDS_AT_A_TIME = 50


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.worlds", description=__doc__)
    parser.add_argument("--seeds", type=seeds, default="0:120", help="A:B, without B; or one seed")
    parser.add_argument("--steps", type=int, default=5)
    parser.add_argument("--feeds", choices=NAMES, help="otherwise the seed chooses")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument(
        "--show", type=int, default=0, metavar="N", help="explain a flaw of N worlds"
    )
    parser.add_argument("--flaw", default="", help="only those whose flaw has this text")
    parser.add_argument("-v", "--verbose", action="store_true", help="print every step and report")
    options = parser.parse_args()
    if options.verbose:
        for seed in options.seeds:
            _replay(seed, options.feeds or feeds_of(seed), options.steps)
        return 0
    started, total = time.monotonic(), Score()
    parts = [options.seeds[n:][:_WORLDS_AT_A_TIME] for n in range(len(options.seeds))]
    run = partial(score, feeds=options.feeds, steps=options.steps)
    with ProcessPoolExecutor(options.jobs) as pool:
        for part in (pool.map if options.jobs > 1 else map)(run, parts[::_WORLDS_AT_A_TIME]):
            total.merge(part)
    flawed = {
        (seed, number, feeds)
        for (feeds, flaw), places in total.flaws.items()
        for seed, number in places
        if options.flaw in flaw
    }
    firsts = [next(steps) for _, steps in groupby(sorted(flawed), key=lambda each: each[0])]
    for seed, number, feeds in firsts[: options.show]:
        _explain(seed, feeds, number)
    print(total.examples(), total, sep="\n\n")
    print(
        f"{len(options.seeds)} worlds in {time.monotonic() - started:.0f} s",
        *total.misses(),
        sep="\n",
    )
    return int(bool(total.misses()))


def seeds(text):
    first, _, end = text.partition(":")
    return range(int(first), int(end) if end else int(first) + 1)


def _explain(seed, feeds, last):
    print(World(seed), feed_set(World(seed), feeds), sep="\n")
    for number, (step, verdict) in enumerate(simulate(seed, feeds, last)):
        print(f"step {number}, {step}: {verdict if number == last else verdict.grade}")
    print(f"Replay: --seeds {seed} --feeds {feeds} --steps {last} -v\n")


def _replay(seed, feeds, steps):
    world, told = World(seed), {}

    def trace(seconds, report):
        """Of a source's list of observations, only what has come and gone since its last."""
        said = {" ".join(map(str, each.values())) for each in report.get("observations", ())}
        before = told.get(report["source"], set()) if report.get("full") else set()
        told[report["source"]] = (
            said if "observations" in report else told.get(report["source"], said)
        )
        head = {key: report[key] for key in report.keys() - {"op", "kind", "observations", "every"}}
        print(f"  {seconds:7.1f} s {json.dumps(head, sort_keys=True)}")
        for sign, each in (("-", before - said), ("+", said - before)):
            print(*(f"{'':14}{sign} {text}\n" for text in sorted(each)), sep="", end="")

    print(world, feed_set(world, feeds), sep="\n")
    for number, (step, verdict) in enumerate(simulate(seed, feeds, steps, trace)):
        print(f"step {number}, {step}: {verdict}")


if __name__ == "__main__":
    sys.exit(main())
