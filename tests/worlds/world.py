"""A small ISP drawn from a seed: what there is, and how it is cabled and addressed.

The simulator and the lab both build from this description. Monitoring runs on a station that is
cabled to `gw1`, so whatever a router reports has to cross the network.
"""

import itertools
import random
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

ROOTS = ("gw1", "gw2")
HOME = ROOTS[0]
# The switch that every `mgmt0` is cabled to. It carries no service, and nothing is done to it.
MANAGEMENT = "oob"
STATION, STATION_GATEWAY, STATION_PREFIX = "198.51.100.2", "198.51.100.1", "198.51.100.0/30"


class Timers(NamedTuple):
    """In seconds: until a silent neighbour is dropped, between LLDP packets, and between polls."""

    dead: float
    lldp: float
    every: float


DEFAULT_TIMERS, BFD_TIMERS = Timers(40, 30, 30), Timers(1, 5, 10)


@dataclass(eq=False)
class Router:
    """Its loopback is in `area`. An edge router has none, and speaks `edge` to its one parent."""

    name: str
    loopback: str
    area: int | None
    edge: str | None = None
    bird: bool = False
    drained: bool = False
    areas: set[int] = field(default_factory=set)

    @property
    def system_id(self):
        return f"0000.0000.{int(self.loopback.rpartition('.')[2]):04}"


@dataclass(eq=False)
class Segment:
    """A LAN. A switch has an `address`, and speaks LLDP. A hub has none, and passes LLDP on."""

    name: str
    prefix: str
    area: int
    address: str | None
    cables: list["Cable"] = field(default_factory=list)


class End(NamedTuple):
    node: str
    port: str
    address: str | None


@dataclass(eq=False)
class Cable:
    """`protocol` is None on a passive cable, whose prefix may still be announced in an `area`.

    If it leads to a segment, that is its end `b`.
    With a `converter` in the middle, each end keeps its carrier whatever happens at the other.
    """

    a: End
    b: End
    prefix: str
    protocol: str | None
    area: int | None
    cost: int
    segment: Segment | None = None
    converter: bool = False

    def __repr__(self):
        return f"{self.a.node}:{self.a.port}-{self.b.node}:{self.b.port}"

    @property
    def ends(self):
        return self.a, self.b

    @property
    def nodes(self):
        return self.a.node, self.b.node

    def near(self, node):
        return self.a if self.a.node == node else self.b

    def far(self, node):
        return self.b if self.a.node == node else self.a


class World:
    def __init__(self, seed):
        self.seed = seed
        self.routers, self.segments, self.cables = {}, {}, []
        self._random = random.Random(f"world {seed}")
        self._ports, self._subnets = Counter(), itertools.count(1)
        self._draw()
        self.timers = self._random.choice((DEFAULT_TIMERS, BFD_TIMERS))
        self.managed = self._chance(0.5)
        # What has an address of its own, and so can be pinged.
        self.devices = {name: each.loopback for name, each in self.routers.items()}
        self.switches = {name: each.address for name, each in self.segments.items() if each.address}
        self.devices |= self.switches
        self.cables_at = {
            name: [cable for cable in self.cables if name in cable.nodes]
            for name in (*self.routers, *self.segments)
        }
        self.borders = [r.name for r in self.routers.values() if 0 in r.areas and len(r.areas) > 1]
        self.adjacencies = [
            (name, near, other, far)
            for name in self.routers
            for other, near, far in self._neighbors(name)
        ]

    def __str__(self):
        lines = [f"world {self.seed}: {self.timers}{', with mgmt0' * self.managed}"]
        for each in self.routers.values():
            traits = each.edge or f"areas {sorted(each.areas)}, loopback in {each.area}"
            traits += ", BIRD" * each.bird + ", drained" * each.drained
            lines.append(f"  {each.name} {each.loopback}: {traits}")
        for each in self.cables:
            use = (each.protocol or "passive") + f" in area {each.area}" * (each.area is not None)
            use += ", converter" * each.converter
            lines.append(f"  {each} {each.prefix}: {use}, cost {each.cost}")
        return "\n".join(lines)

    def aliases(self):
        """Each device's other names, as its operator would list them."""
        names = {name: [address] for name, address in self.devices.items()}
        for cable in self.cables:
            for end in cable.ends:
                if end.address:
                    names[end.node].append(end.address)
                if cable.protocol == "isis":
                    names[end.node].append(self.routers[end.node].system_id)
        for segment in self.segments.values():
            if segment.address:
                names[segment.name].append(segment.prefix)
        return names

    def _neighbors(self, name):
        """The routers that a router has adjacencies with, each with the cables of both."""
        for cable in self.cables:
            if cable.protocol and name in cable.nodes:
                if cable.segment:
                    others = (each for each in cable.segment.cables if each is not cable)
                    yield from ((each.a.node, cable, each) for each in others)
                else:
                    yield cable.far(name).node, cable, cable

    def _chance(self, p):
        return self._random.random() < p

    def _draw(self):
        left = self._random.randint(8, 14)
        edges = self._random.choice((0, 1, 1, 2)) if left > 9 else self._random.choice((0, 1))
        cores = self._random.randint(2, 3 if left < 12 else 4)
        borders = self._backbone(cores)
        left -= len(ROOTS) + cores + edges
        count = self._random.randint(min(2, left // 2), min(3, left // 2))
        sizes = Counter(
            [*range(count)] * 2 + self._random.choices(range(count), k=left - 2 * count)
        )
        inner = [self._area(number + 1, size, borders) for number, size in sorted(sizes.items())]
        if len(inner) > 1 and self._chance(0.5):
            first, second = map(self._random.choice, self._random.sample(inner, 2))
            self._cable(first, second, second.area)
        self._extra_cables()
        for number in range(1, edges + 1):
            self._edge(number)
        self._traits()

    def _backbone(self, count):
        """Two gateways and the core routers, which it returns."""
        gw1, gw2 = (self._router(name, 0) for name in ROOTS)
        cores = [self._router(f"core{number}", 0) for number in range(1, count + 1)]
        self._chain([gw1, *cores[:2], gw2], 0)
        for a, b, p in ((gw1, gw2, 0.8), (gw1, cores[1], 0.25), (gw2, cores[0], 0.25)):
            if self._chance(p):
                self._cable(a, b, 0)
        for place, core in enumerate(cores[2:], 2):
            uplinks = self._random.sample(cores[:place], self._random.choice((1, 2, 2)))
            if self._chance(0.4):
                self._segment([*uplinks, core], 0)
            else:
                for uplink in uplinks:
                    self._cable(uplink, core, 0)
        return cores

    def _area(self, area, size, cores):
        """A ring, a LAN or a chain on one or two border routers, and spurs that hang on that."""
        routers = [self._router(f"{'abc'[area - 1]}{n}", area) for n in range(1, size + 1)]
        first, second = self._random.sample(cores, 2)
        shape = self._random.choice(("two borders",) * 3 + ("one border", "lan", "lan", "chain"))
        placed = routers[: 2 if shape == "lan" else self._random.randint(max(2, size - 2), size)]
        if shape == "lan":
            self._segment([first, *placed], area)
            if self._chance(0.5):
                self._cable(placed[-1], second, area)
        else:
            last = {"two borders": [second], "one border": [first], "chain": []}[shape]
            self._chain([first, *placed, *last], area)
            if shape == "two borders" and self._chance(0.2):
                self._cable(first, second, area)
        for spur in routers[len(placed) :]:
            for uplink in self._random.sample(placed, self._random.choice((1, 1, 2))):
                self._cable(uplink, spur, area)
            placed.append(spur)
        return routers

    def _extra_cables(self):
        direct = [each for each in self.cables if not each.segment]
        for cable in self._random.sample(direct, self._random.choice((0, 1, 1, 2))):
            ends = (self.routers[name] for name in cable.nodes)
            self._cable(*ends, cable.area, "ospf" if self._chance(0.6) else None)
        for _ in range(self._random.choice((0, 1, 1, 2))):
            self._cable(*self._random.sample(list(self.routers.values()), 2), None, None)
        for cable in self._random.sample(direct, self._random.choice((0, 1, 2))):
            cable.converter = True

    def _edge(self, number):
        """Its parent redistributes its loopback into OSPF, and it has a default route there."""
        taken = {each.a.node for each in self.cables if each.protocol in ("isis", "bgp")}
        free = [each for each in self.routers.values() if each.name not in taken]
        parent = self._random.choice([each for each in free if len(each.areas) == 1])
        protocol = self._random.choice(("isis", "bgp"))
        self._cable(parent, self._router(f"edge{number}", None, protocol), None, protocol)

    def _traits(self):
        """BIRD runs where it can do the job, and never at both ends of an adjacency."""
        inside = [each for each in self.routers.values() if not each.edge]
        for router in self._random.sample(inside, self._random.choice((0, 2, 3, 4))):
            others = (self.routers[name] for name, _, _ in self._neighbors(router.name))
            # Without area 0, BIRD takes no route from outside its two areas.
            fits = len(router.areas) == 1 or 0 in router.areas
            router.bird = fits and not any(each.bird or each.edge for each in others)
        if self._chance(0.4):
            self._random.choice(inside[len(ROOTS) :]).drained = True

    def _router(self, name, area, edge=None):
        self.routers[name] = Router(name, f"192.0.2.{len(self.routers) + 1}", area, edge)
        return self.routers[name]

    def _chain(self, routers, area):
        for a, b in itertools.pairwise(routers):
            self._cable(a, b, area)

    def _cable(self, a, b, area, protocol="ospf"):
        subnet = f"10.0.{next(self._subnets)}"
        ends = self._end(a.name, f"{subnet}.1"), self._end(b.name, f"{subnet}.2")
        if not protocol:
            area = min(a.areas & b.areas, default=None)
        self.cables.append(Cable(*ends, f"{subnet}.0/30", protocol, area, self._cost()))
        for router in (a, b) if protocol == "ospf" else ():
            router.areas.add(area)

    def _segment(self, routers, area):
        subnet, switch = f"10.0.{next(self._subnets)}", self._chance(0.6)
        name = f"{'sw' if switch else 'hub'}{len(self.segments) + 1}"
        segment = Segment(name, f"{subnet}.0/24", area, f"{subnet}.10" if switch else None)
        for number, router in enumerate(routers, 1):
            ends = self._end(router.name, f"{subnet}.{number}"), self._end(name, None)
            segment.cables.append(Cable(*ends, segment.prefix, "ospf", area, self._cost(), segment))
            router.areas.add(area)
        self.segments[name] = segment
        self.cables += segment.cables

    def _end(self, node, address):
        self._ports[node] += 1
        return End(node, f"eth{self._ports[node] - 1}", address)

    def _cost(self):
        """From so wide a range that two paths seldom tie."""
        return self._random.randint(100, 999)
