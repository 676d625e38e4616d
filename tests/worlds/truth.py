"""What works in a world that has certain faults, and so what ping would find.

It is written from the protocols (RFC 2328, and RFC 3509 for FRR's border routers). Packets are
forwarded hop by hop, each router by its own table. The lab holds it against real ping.
"""

import heapq
from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

from tests.worlds.world import HOME, ROOTS

_MAX_METRIC = 0xFFFF


class Route(NamedTuple):
    """`hop` is the next router with the cables that lead there, or None at the destination."""

    cost: int
    area: int
    hop: tuple | None


class State:
    def __init__(self, world, faults=()):
        self.world, self.faults = world, {fault.target: fault for fault in faults}
        self.dead = {fault.target for fault in faults if fault.is_death}
        self.unpowered = {name for name in self.dead if self.faults[name].kind != "crash"}
        self.routing = world.routers.keys() - self.faults.keys()
        # The cables that carry frames.
        self.working = {
            cable
            for cable in world.cables
            if cable not in self.faults and self.dead.isdisjoint(cable.nodes)
        }
        self._trees, self._routes, self._paths = {}, {}, {}

    def after(self, *, begins=None, ends=None):
        faults = [each for each in (*self.faults.values(), begins) if each and each != ends]
        return State(self.world, faults)

    def carrier(self, cable, node):
        """Of the port at `node`. A cable with a converter is pulled between that and its end b."""
        pulled = cable in self.faults and self.faults[cable].kind == "pull"
        if cable.converter:
            return node not in self.unpowered and not (pulled and node == cable.b.node)
        return not pulled and self.unpowered.isdisjoint(cable.nodes)

    @cached_property
    def adjacencies(self):
        """Each as (router, its cable, neighbour, the neighbour's cable), in both directions."""
        return [
            (name, near, other, far)
            for name, near, other, far in self.world.adjacencies
            if near in self.working and far in self.working and {name, other} <= self.routing
        ]

    @cached_property
    def carrying(self):
        """The cables that have an adjacency."""
        return {near for _, near, _, _ in self.adjacencies}

    @cached_property
    def in_sight(self):
        """The devices that exchange packets with the monitoring station."""
        return {name for name in self.world.devices if self._exchange(HOME, name)}

    @cached_property
    def served(self):
        """The devices that exchange pings with a live root."""
        rest = self.world.devices.keys() - self.in_sight
        return self.in_sight | {name for name in rest if self._exchange(ROOTS[1], name)}

    def reached(self, name, area):
        """The routers that `name` is joined to within an area."""
        return self._tree(name, area).keys() if name in self.routing else ()

    def path(self, source, target):
        """The hops of a packet from a router to a device's address, or None if it is lost."""
        if (source, target) not in self._paths:
            self._paths[source, target] = self._walk(source, target)
        return self._paths[source, target]

    def passes(self, path):
        """Whether a path of an earlier state still works, before any router has found another."""
        return path is not None and all(
            name in self.routing and self.working.issuperset(cables) for name, cables in path
        )

    def _exchange(self, root, name):
        if not self.dead.isdisjoint((root, name)) or self.path(root, name) is None:
            return False
        if name in self.world.routers:
            return self.path(name, root) is not None
        # A switch has no router of its own. Any that has a way out answers its ARP requests.
        cables = self.world.segments[name].cables
        ways = ((each, self.path(each.a.node, root)) for each in cables if each in self.working)
        return any(way and cable not in way[0][1] for cable, way in ways)

    def _walk(self, name, target):
        """A hop is a router and the cables by which the packet leaves it."""
        path = []
        while name != target:
            if len(path) > len(self.world.routers) or not (hop := self._hop(name, target)):
                return None
            path.append((name, hop[1]))
            name = hop[0]
        return path

    def _hop(self, name, target):
        world = self.world
        if name not in self.routing:
            return None
        if world.routers[name].edge:
            [uplink] = world.cables_at[name]
            return (uplink.a.node, (uplink,)) if uplink in self.working else None
        if target in world.segments:
            for cable in world.segments[target].cables:
                if cable.a.node == name and self.carrier(cable, name):
                    return (target, (cable,)) if cable in self.working else None
        elif world.routers[target].edge:
            [uplink] = world.cables_at[target]
            if uplink not in self.carrying:
                return None
            if name == uplink.a.node:
                return target, (uplink,)
            target = uplink.a.node
        route = self._route(name, target)
        return route and route.hop

    def _route(self, name, target):
        """A route within an area beats any from a summary, whatever their costs."""
        if (name, target) not in self._routes:
            route = self._inside(name, target) or self._summarized(name, target)
            self._routes[name, target] = route
        return self._routes[name, target]

    def _inside(self, name, target):
        if segment := self.world.segments.get(target):
            area, cables = segment.area, segment.cables
            origins = [
                (each.a.node, each.cost) for each in cables if self.carrier(each, each.a.node)
            ]
        else:
            area, origins = self.world.routers[target].area, [(target, 0)]
        if area not in self.world.routers[name].areas:
            return None
        tree = self._tree(name, area)
        return _best(
            Route(tree[origin][0] + cost, area, tree[origin][1])
            for origin, cost in origins
            if origin in tree
        )

    def _summarized(self, name, target, areas=None):
        return _best(
            Route(cost + offered.cost, area, hop)
            for area in areas or self._listens_to(name)
            for border, (cost, hop) in self._tree(name, area).items()
            if hop and border in self.world.borders
            if (offered := self._offer(border, target, area))
        )

    def _listens_to(self, name):
        """A border router heeds area 0 alone. FRR heeds all once it has no neighbour there."""
        router = self.world.routers[name]
        if name in self.world.borders and (router.bird or len(self._tree(name, 0)) > 1):
            return [0]
        return sorted(router.areas)

    def _offer(self, border, target, area):
        """The route that a border router summarizes into an area."""
        route = self._inside(border, target)
        if not route and area != 0:
            route = self._summarized(border, target, [0])
        return route if route and route.area != area else None

    @cached_property
    def _links(self):
        links = defaultdict(list)
        for name, near, other, far in self.adjacencies:
            cost = _MAX_METRIC if self.world.routers[name].drained else near.cost
            links[name, near.area].append((cost, other, (near, far)))
        return links

    def _tree(self, name, area):
        """For each router that it reaches in the area, the cost and the first hop."""
        if (name, area) not in self._trees:
            tree, queue, count = {}, [(0, 0, name, None)], 0
            while queue:
                cost, _, at, hop = heapq.heappop(queue)
                if at not in tree:
                    tree[at] = cost, hop
                    for more, other, cables in self._links[at, area]:
                        if other not in tree:
                            count += 1
                            heapq.heappush(
                                queue, (cost + more, count, other, hop or (other, cables))
                            )
            self._trees[name, area] = tree
        return self._trees[name, area]


def _best(routes):
    return min(routes, key=lambda route: route.cost, default=None)
