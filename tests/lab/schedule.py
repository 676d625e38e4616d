"""What is done to the routers, the feeds and the daemons. A seed gives the same steps every time.

Each kind of step comes once before any comes again, and repairs keep a few faults open at a time.
"""

import functools
import random
import signal
from concurrent.futures import ThreadPoolExecutor

_MOST_FAULTS = 4


class Schedule:
    def __init__(self, plant, monitors, seed):
        self._plant, self._monitors = plant, monitors
        self._random = random.Random(seed)
        self._deck, self._next = [], None

    def start(self):
        self._plant.network.start()
        self._start_daemons()
        self._start_feeds([*self._plant.routers, self._plant.network.station])

    def step(self):
        """Do the next thing, and say what it was."""
        if self._next:
            act, self._next = self._next, None
            return act()
        repairs = self._repairs()
        if self._random.random() < (len(repairs) / _MOST_FAULTS) ** 2:
            return self._random.choice(repairs)()
        while True:
            if not self._deck:
                self._deck = self._kinds()
                self._random.shuffle(self._deck)
            # A step that finds nothing to act on gives None.
            if done := self._deck.pop()():
                return done

    def repair_all(self):
        return "; ".join(repair() for repair in self._repairs()) or "nothing is left to repair"

    def _kinds(self):
        plant, partial = self._plant, functools.partial
        bonded = [cable for cable in plant.cables if cable.bond]
        twins = [c for c in plant.cables if plant.graph(plant.cables).number_of_edges(c.a, c.b) > 1]
        parallel = [cable for cable in twins if not cable.bond]
        groups = (plant.cables, parallel, bonded)
        endings = (signal.SIGTERM, signal.SIGKILL)
        return [
            *(partial(act, cables) for act in (self._pull, self._drop) for cables in groups),
            self._drop_one_way,
            self._shut_down,
            self._crash,
            self._lose_power,
            self._neighbors_lose_power,
            self._restart_lldpd,
            self._rotate_log,
            *(
                partial(act, ending)
                for act in (self._stop_routing, self._restart_feeds, self._restart_daemons)
                for ending in endings
            ),
        ]

    def _repairs(self):
        plant, partial = self._plant, functools.partial
        return [
            *(partial(self._mend, cable) for cable in plant.cables if not self._is_sound(cable)),
            *(partial(self._recover, each) for each in plant.routers if each in plant.unrouted),
        ]

    def _is_sound(self, cable):
        return not cable.dropping and cable not in self._plant.pulled

    def _pick(self, things, fits):
        fitting = [each for each in things if fits(each)]
        return self._random.choice(fitting) if fitting else None

    def _running_router(self):
        return self._pick(self._plant.routers, lambda each: each not in self._plant.unrouted)

    # Cables

    def _pull(self, cables):
        if cable := self._pick(cables, self._is_sound):
            self._plant.pulled.add(cable)
            self._plant.update_carriers()
            return f"pull {cable}"
        return None

    def _drop(self, cables):
        if cable := self._pick(cables, self._is_sound):
            cable.drop(2)
            return f"{cable} drops everything"
        return None

    def _drop_one_way(self):
        if cable := self._pick(self._plant.cables, self._plant.routed().__contains__):
            cable.drop(1)
            self._next = functools.partial(self._mend, cable)
            return f"{cable} drops in one direction"
        return None

    def _mend(self, cable):
        cable.drop(0)
        self._plant.pulled.discard(cable)
        self._plant.update_carriers()
        return f"mend {cable}"

    def _change(self, cable):
        """Break or mend a cable, and let the routers notice."""
        breaks = self._random.choice((self._pull, self._drop))
        done = breaks([cable]) or self._mend(cable)
        self._plant.settle()
        return done

    # Routers

    def _shut_down(self):
        if router := self._running_router():
            self._stop_feeds([router], signal.SIGTERM)
            router.shut_down()
            self._halt([router], powered=False)
            return f"{router} shuts down"
        return None

    def _crash(self):
        if router := self._running_router():
            self._halt([router], powered=True)
            return f"{router} crashes, and its ports stay up"
        return None

    def _lose_power(self):
        if router := self._running_router():
            self._halt([router], powered=False)
            return f"{router} loses power"
        return None

    def _neighbors_lose_power(self):
        if cable := self._pick(self._plant.cables, self._plant.routed().__contains__):
            self._halt([cable.a, cable.b], powered=False)
            return f"{cable.a} and {cable.b} lose power"
        return None

    def _halt(self, routers, *, powered):
        plant = self._plant
        for router in routers:
            router.freeze()
        self._stop_feeds(routers, signal.SIGKILL)
        for router in routers:
            router.halt()
        plant.halted.update(routers)
        plant.unrouted.update(routers)
        plant.unpowered.update(() if powered else routers)
        plant.update_carriers()

    def _stop_routing(self, ending):
        if router := self._running_router():
            router.stop_routing(ending)
            self._plant.unrouted.add(router)
            return f"routing on {router} ends by {ending.name}"
        return None

    def _recover(self, router):
        plant = self._plant
        plant.unrouted.remove(router)
        if router not in plant.halted:
            router.start_routing()
            return f"routing on {router} starts"
        plant.halted.remove(router)
        plant.unpowered.discard(router)
        plant.update_carriers()
        router.boot()
        self._start_feeds([router])
        return f"{router} boots"

    def _restart_lldpd(self):
        if router := self._running_router():
            router.stop_lldpd()
            router.start_lldpd()
            return f"lldpd on {router} restarts"
        return None

    # Monitoring. A cable changes at the worst moment.

    def _rotate_log(self):
        self._plant.network.rotate_log()
        return f"the log is rotated; {self._change(self._random.choice(self._plant.cables))}"

    def _restart_feeds(self, ending):
        cable = self._random.choice(self._plant.cables)
        hosts = [cable.a, cable.b, self._plant.network.station]
        self._stop_feeds(hosts, ending)
        done = self._change(cable)
        self._start_feeds([host for host in hosts if host not in self._plant.halted])
        return f"the feeds of both ends and of the log are away by {ending.name}; {done}"

    def _restart_daemons(self, ending):
        for monitor in self._monitors:
            monitor.daemon.stop(ending)
        done = self._change(self._random.choice(self._plant.cables))
        self._start_daemons()
        return f"the daemons are away by {ending.name}; {done}"

    def _start_daemons(self):
        with ThreadPoolExecutor(len(self._monitors)) as threads:
            list(threads.map(lambda monitor: monitor.daemon.start(), self._monitors))

    def _feeds(self, hosts):
        return [feed for each in self._monitors for feed in each.feeds if feed.host in hosts]

    def _start_feeds(self, hosts):
        for feed in self._feeds(hosts):
            feed.start()

    def _stop_feeds(self, hosts, ending):
        for feed in self._feeds(hosts):
            feed.stop(ending)
