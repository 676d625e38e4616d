"""Build seeded worlds of real routers, do things to them, and judge what streamcrit says."""

import argparse
import signal
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from tests.lab.drawn.agents import lacks_ospf_mib
from tests.lab.drawn.run import run
from tests.lab.drawn.week import week
from tests.lab.network import missing
from tests.worlds.__main__ import seeds
from tests.worlds.feed_sets import NAMES, RUN_NAMES
from tests.worlds.score import Score


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.lab.drawn", description=__doc__)
    parser.add_argument("--seeds", type=seeds, default="1", help="A:B, without B; or one seed")
    parser.add_argument("--steps", type=int, default=15)
    parser.add_argument(
        "--feeds",
        nargs="*",
        choices=(*NAMES, *RUN_NAMES),
        help="by default `all` and one more, by the seed; with none, only the model is checked",
    )
    parser.add_argument(
        "--week",
        action="store_true",
        help="in place of drawn steps: renames, a re-patch, planned work and messages, with `run`",
    )
    parser.add_argument("--jobs", type=int, default=1, help="how many labs run side by side")
    options = parser.parse_args()
    needs_snmp = options.week or not set(RUN_NAMES).isdisjoint(options.feeds or ())
    if reason := missing("bird") or (needs_snmp and (missing("snmpd") or lacks_ospf_mib())):
        print(f"The lab is skipped: {reason}.")
        return 0
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    started, total, troubles = time.monotonic(), Score(), []
    lab = week if options.week else partial(run, steps=options.steps, names=options.feeds)
    with ProcessPoolExecutor(options.jobs) as pool:
        for score, found in (pool.map if options.jobs > 1 else map)(lab, options.seeds):
            total.merge(score)
            troubles += found
    troubles += total.misses()
    if total.counts:
        print("", total.examples(), total, total.agreement(), sep="\n\n")
    print(f"{len(options.seeds)} worlds in {time.monotonic() - started:.0f} s", *troubles, sep="\n")
    return int(bool(troubles))


if __name__ == "__main__":
    sys.exit(main())
