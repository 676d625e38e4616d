"""The sets of feeds that a world can be watched with."""

import random
from typing import NamedTuple

from tests.worlds.world import HOME

NAMES = ("all", "one-database", "databases", "databases-log", "lldp-log-ping", "log")
# Only the lab has these. `streamcrit run` starts each, with one SNMP address and no aliases.
RUN_NAMES = ("run", "snmp")


class FeedSet(NamedTuple):
    """`databases` are the routers that are asked for theirs. LLDP is fed from every router."""

    name: str
    databases: tuple[str, ...] = ()
    lldp: bool = False
    log: bool = False
    ping: bool = False
    snmp: bool = False
    notify: bool = False


def feed_set(world, name):
    chance = random.Random(f"feeds {world.seed}")
    one, each_area, covered = chance.choice(world.borders), [], set()
    for border in chance.sample(world.borders, len(world.borders)):
        if not world.routers[border].areas <= covered:
            each_area.append(border)
            covered |= world.routers[border].areas
    return {
        "all": FeedSet(name, (HOME, *world.borders), lldp=True, log=True, ping=True),
        "one-database": FeedSet(name, (one,)),
        "databases": FeedSet(name, tuple(each_area)),
        "databases-log": FeedSet(name, tuple(each_area), log=True),
        "lldp-log-ping": FeedSet(name, lldp=True, log=True, ping=True),
        "log": FeedSet(name, log=True),
        "run": FeedSet(name, (HOME, *world.borders), log=True, snmp=True),
        "snmp": FeedSet(name, snmp=True),
    }[name]


def feeds_of(seed):
    """The set that watches a world, unless another is asked for."""
    return NAMES[seed % len(NAMES)]
