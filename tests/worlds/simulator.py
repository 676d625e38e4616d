"""A world without root or sockets: its routers, its feeds and an `Engine`, on a clock of its own.

A report arrives only if the network carries it to the station at that moment. Until the routers
have found new paths after a fault, packets take the old ones.
"""

import heapq
import itertools
import math
import random
from dataclasses import dataclass
from functools import partial

from streamcrit.engine import Engine
from tests.worlds.feed_sets import feed_set, feeds_of
from tests.worlds.feeds import Reports, takes_signs_of_life
from tests.worlds.judge import Judge
from tests.worlds.routers import Ospf, lldp_neighbors, log_message
from tests.worlds.schedule import schedule
from tests.worlds.score import Score
from tests.worlds.truth import State
from tests.worlds.world import HOME, ROOTS, World

_START = 1_800_000_000.0
# The share of log lines and of polls that are lost although the network works.
_LOSS = 0.02
_DELAY_SECONDS = 0.3
# A feed is quiet after this many of its intervals. A log line holds against a poll for so long.
_QUIET_ROUNDS, _HOLD_SECONDS = 3, 30
_LLDP_HOLD, _LLDP_WARM_UP = 4, 2


@dataclass(eq=False)
class _Feed:
    """It runs on the router `host`, or else on the station. `look` gives its report."""

    look: object
    host: str | None = None
    last: dict | None = None
    skipped: bool = False
    # A feed that cannot reach the daemon keeps trying to send the same report.
    stuck: dict | None = None
    changed: float = 0.0


def simulate(seed, feeds, steps, trace=None):
    """Yields each step with its verdict. `trace` is told of each report that has news."""
    world = World(seed)
    simulator = _Simulator(world, feed_set(world, feeds), trace)
    for step in schedule(world, steps):
        yield step, simulator.run(step)


def score(seeds, feeds=None, steps=5):
    total = Score()
    for seed in seeds:
        name = feeds or feeds_of(seed)
        try:
            for number, (_, verdict) in enumerate(simulate(seed, name, steps)):
                total.add(name, seed, number, verdict)
        except Exception as error:
            error.add_note(f"In world {seed}, with the feeds {name}")
            raise
    return total


class _Simulator:
    def __init__(self, world, feeds, trace):
        self._world, self._set, self._trace, self._timers = world, feeds, trace, world.timers
        self._random = random.Random(f"simulator {world.seed}")
        self._now, self._agenda, self._order = _START, [], itertools.count()
        self._engine, self._reports = Engine(), Reports(world)
        self._engine.apply([{"op": "describe", "u": name, "root": True} for name in ROOTS], _START)
        self._judge = Judge(world, feeds, self._ask, self._timers.dead + self._timers.every)
        # What is so, and the earlier state whose routes are still in use.
        self._state = self._routes = State(world)
        self._ospf, self._flooded = Ospf(world), False
        self._full, self._heard = set(), set(lldp_neighbors(self._state))
        self._processes = {name: self._random.randrange(300, 9000) for name in world.routers}
        # When each cable's adjacency came up, and when each router booted.
        self._formed, self._booted = {}, {}
        self._unsent, self._unsent_until = [], _START
        self._news, self._suspect = False, False
        self._lldp_feeds, self._feeds = {}, []
        self._start_feeds()

    def run(self, step):
        during, after = self._judge.begin(step, self._now)
        self._now += 0.01
        settled = self._now
        if step.begins:
            settled = self._change(during, step.begins)
        if step.begins and step.ends:
            self._run_until(self._now + self._random.uniform(20, 120))
        if step.ends:
            settled = self._change(after, step.ends)
        if self._now < _START + 1:
            self._tell_the_past()
            self._run_until(self._now + 2 * self._timers.every)
        else:
            quiet = (_QUIET_ROUNDS + 1) * self._timers.every
            self._run_until(settled + max(quiet, _HOLD_SECONDS + 3 * self._timers.every))
        return self._judge.verdict(self._now)

    # Time

    def _at(self, delay, act, *arguments):
        heapq.heappush(self._agenda, (self._now + delay, next(self._order), act, arguments))

    def _run_until(self, end):
        while self._agenda[0][0] <= end:
            self._now, _, act, arguments = heapq.heappop(self._agenda)
            act(*arguments)
        self._now = end
        self._flush()

    def _ask(self, request):
        return self._engine.answer(request, self._now)

    def _sample(self):
        if self._news or self._suspect:
            self._flush()
            self._news, self._suspect = False, self._judge.sample(self._now)
        self._at(self._timers.every, self._sample)

    # The network

    def _change(self, state, fault):
        """Set the timers that a new state starts. Returns when the last of them ends."""
        self._flood()
        before, self._state, self._flooded = self._state, state, False
        goodbye = fault.target if fault.kind in ("shutdown", "stop routing") else None
        for name in before.routing - state.routing:
            self._ospf.stop(name, before, flush=name == goodbye)
            self._full = {each for each in self._full if each[0] != name}
        for name in state.routing - before.routing:
            self._start_routing(name)
        for name in (before.dead - state.dead) & self._lldp_feeds.keys():
            self._booted[name] = self._now
        self._heard = {each for each in self._heard if each[0] not in state.dead}
        for feed in self._feeds:
            feed.stuck = None if feed.host in state.dead else feed.stuck
        converged = max(self._time_adjacencies(goodbye), default=0) + self._random.uniform(0.2, 2)
        self._at(converged, self._converge, state)
        lldp = self._time_lldp(goodbye) if self._set.lldp else ()
        return self._now + max([converged, *lldp])

    def _converge(self, state):
        if state is self._state:
            self._routes = state

    def _start_routing(self, name):
        self._ospf.start(name)
        self._processes[name] += self._random.randrange(10, 500)
        if not self._world.routers[name].bird:
            self._at(0.5, self._log, name, "ospfd", "Configuration Read in Took: 00:00:00")

    def _time_adjacencies(self, goodbye):
        state, dead, uniform = self._state, self._timers.dead, self._random.uniform
        true, forming = set(state.adjacencies), {}
        for adjacency in self._world.adjacencies:
            name, near, other, far = adjacency
            if adjacency in true:
                if {adjacency, (other, far, name, near)} <= self._full:
                    continue
                # A neighbour that is back before it was missed starts over all the same.
                self._set_adjacency(state, adjacency, False)
                self._formed[near] = math.inf
                waiting = dead if near.segment else 0
                delay = forming.setdefault(
                    frozenset((near, far)), waiting + uniform(1, 3 + dead / 4)
                )
            elif adjacency not in self._full:
                continue
            # FRR's ospfd leaves without a last hello.
            elif not state.carrier(near, name) or (
                other == goodbye and (near.protocol == "bgp" or self._world.routers[other].bird)
            ):
                delay = 0
            else:
                delay = dead * uniform(0.75, 1)
            delay += uniform(0.01, 0.3)
            self._at(delay, self._set_adjacency, state, adjacency, adjacency in true)
            yield delay

    def _set_adjacency(self, state, adjacency, up):
        if state is self._state and up != (adjacency in self._full):
            (self._full.add if up else self._full.remove)(adjacency)
            self._formed[adjacency[1]] = self._now if up else math.inf
            self._flooded = False
            self._log(adjacency[0], *log_message(self._world, adjacency, up))

    def _time_lldp(self, goodbye):
        state, interval, uniform = self._state, self._timers.lldp, self._random.uniform
        true = set(lldp_neighbors(state))
        for neighbor in sorted(true ^ self._heard, key=str):
            name, near, other, _ = neighbor
            if neighbor in true:
                delay = uniform(0.5, interval)
            elif not state.carrier(near, name) or (other == goodbye and other in state.dead):
                delay = uniform(0.1, 1.5)
            else:
                delay = interval * (_LLDP_HOLD - uniform(0, 1))
            self._at(delay, self._set_neighbor, state, neighbor, neighbor in true)
            yield delay

    def _set_neighbor(self, state, neighbor, up):
        if state is self._state:
            (self._heard.add if up else self._heard.remove)(neighbor)
            self._poll(self._lldp_feeds[neighbor[0]])

    def _flood(self):
        if self._set.databases and not self._flooded:
            self._ospf.flood(self._state, self._full)
            self._flooded = True

    def _in_sight(self, name):
        state, routes = self._state, self._routes
        if routes is state or name == HOME:
            return name in state.in_sight
        if name not in routes.in_sight or name in state.dead:
            return False
        back = name in self._world.switches or state.passes(routes.path(name, HOME))
        return back and state.passes(routes.path(HOME, name))

    def _can_send(self, name):
        """A log line needs only the way there. A router's first adjacency gives it that."""
        state = self._state
        if HOME in state.dead:
            return False
        return state.passes(self._routes.path(name, HOME)) or (
            self._routes.path(name, HOME) is None
            and (path := state.path(name, HOME)) is not None
            and self._is_formed(path)
        )

    def _is_formed(self, path):
        """Whether a path's adjacencies were there before the one that is being logged."""
        return all(self._now - self._formed.get(cables[0], 0) > 1 for _, cables in path)

    # The feeds

    def _start_feeds(self):
        # Databases are read on each router, or from the station over SSH.
        remote = self._random.random() < 0.5
        for name in self._set.databases:
            self._feeds.append(_Feed(partial(self._database, name), None if remote else name))
        for name in self._world.routers if self._set.lldp else ():
            self._lldp_feeds[name] = _Feed(partial(self._neighbors, name), name)
        self._feeds += self._lldp_feeds.values()
        if self._set.ping and takes_signs_of_life():
            self._feeds.append(_Feed(self._ping))
        if self._set.log:
            self._feeds.append(_Feed(lambda _: self._reports.heartbeat()))
        for feed in self._feeds:
            self._at(self._random.uniform(1, self._timers.every), self._round, feed)
        self._at(self._timers.every, self._sample)

    def _tell_the_past(self):
        """The log has the lines of the day when the network was built."""
        self._full, self._flooded = set(self._state.adjacencies), False
        for adjacency in self._state.adjacencies if self._set.log else ():
            message = log_message(self._world, adjacency, True)
            self._unsent += self._reports.log(self._line(adjacency[0], *message), self._now)
        self._judge.hear(self._unsent)
        self._unsent_until = self._now
        self._flush()

    def _database(self, name, feed):
        if not (feed.host or self._in_sight(name)):
            return self._reports.failure(name, "ssh: it ended with status 255: No route to host")
        if name not in self._state.routing:
            return self._reports.failure(
                name, "vtysh: it ended with status 1: ospfd is not running"
            )
        self._flood()
        return self._reports.database(name, self._ospf)

    def _neighbors(self, name, feed):
        said = self._reports.lldp(name, [each for each in self._heard if each[0] == name])
        warming = self._now - self._booted.get(name, 0) < _LLDP_WARM_UP * self._timers.lldp
        return said | {"full": False} if warming else said

    def _ping(self, feed):
        return self._reports.ping([name for name in self._world.devices if self._in_sight(name)])

    def _round(self, feed):
        self._poll(feed, may_skip=not feed.skipped)
        self._at(self._timers.every, self._round, feed)

    def _poll(self, feed, *, may_skip=False):
        """To save time, every other poll is left out while a feed has long had nothing new."""
        if feed.host in self._state.dead:
            return
        reachable = not feed.host or self._in_sight(feed.host)
        if feed.stuck and not reachable:
            return
        said = feed.look(feed)
        if said is not feed.last or feed.stuck:
            feed.changed = self._now
        idle = self._now - feed.changed > _HOLD_SECONDS + self._timers.every
        feed.skipped = may_skip and (idle or self._random.random() < _LOSS)
        if feed.skipped:
            return
        report = said | {"t": self._now, "every": self._timers.every}
        if not reachable:
            feed.stuck = report
        elif self._now - feed.changed <= _DELAY_SECONDS:
            self._at(_DELAY_SECONDS, self._deliver, [feed.stuck, report])
            feed.last, feed.stuck = said, None
        else:
            self._repeat(report)

    def _log(self, name, program, text):
        if self._set.log and self._can_send(name) and self._random.random() > _LOSS:
            self._at(_DELAY_SECONDS, self._arrive, self._line(name, program, text))

    def _line(self, name, program, text):
        process = self._processes[name] + len(program)
        return f"2027-01-15T08:00:00+00:00 {name} {program}[{process}]: {text}"

    def _arrive(self, line):
        every = {"every": self._timers.every}
        self._deliver([each | every for each in self._reports.log(line, self._now)])

    def _deliver(self, reports):
        if reports := list(filter(None, reports)):
            self._judge.hear(reports)
            for report in reports if self._trace else ():
                self._trace(self._now - _START, report)
            self._repeat(*reports)
            self._flush()
            self._news = True

    def _repeat(self, *reports):
        """Reports that say nothing new wait for a moment, to go in one batch."""
        if self._unsent and self._now - self._unsent[0]["t"] > self._timers.every / 2:
            self._flush()
        self._unsent += reports
        self._unsent_until = self._now

    def _flush(self):
        if self._unsent:
            self._engine.apply(self._unsent, self._unsent_until)
            self._unsent = []
