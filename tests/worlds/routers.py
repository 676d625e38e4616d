"""What the simulated routers believe: adjacencies, link-state databases and LLDP neighbours.

It lags behind the truth by the protocols' timers.
"""

import itertools
import zlib
from functools import cache
from ipaddress import IPv4Address, IPv4Network
from typing import NamedTuple

from streamcrit.formats.monitoring.linkstate import database as lsdb
from tests.worlds.world import HOME, MANAGEMENT, STATION_PREFIX

_address, _prefix = cache(IPv4Address), cache(IPv4Network)


class Advertisement(NamedTuple):
    """A router's LSAs in one area, as tuples of the world's cables.

    `neighbors` are its point-to-point links. `networks` has its cable and the designated router's
    for each transit network, and `designated` the routers of each that it describes.
    """

    neighbors: tuple = ()
    networks: tuple = ()
    stubs: tuple = ()
    designated: tuple = ()


class Ospf:
    """Each router's databases. An LSA stays until its owner replaces it, so a dead one's stays."""

    def __init__(self, world):
        self._world, self._sequence = world, itertools.count()
        # By router and area: for each owner, a sequence number and its advertisement or None.
        self._held = {(r.name, area): {} for r in world.routers.values() for area in r.areas}
        # For a router's cable to a LAN, the cable of the router that it takes for designated.
        self._designated = {}

    def stop(self, name, state, *, flush):
        """A router forgets all. With `flush` it first withdraws its LSAs from those it reaches."""
        for area in self._world.routers[name].areas:
            withdrawn = {name: (next(self._sequence), None)}
            for other in state.reached(name, area) if flush else ():
                self._held[other, area] = self._held[other, area] | withdrawn
            self._held[name, area] = {}

    def start(self, name):
        for cable in self._world.cables_at[name]:
            self._designated.pop(cable, None)

    def flood(self, state, full):
        """Every router says what it believes. That spreads over those of `full` that do work."""
        heard, joined = {key: [] for key in self._held}, {key: [] for key in self._held}
        true = set(state.adjacencies)
        for adjacency in self._world.adjacencies:
            name, near, other, far = adjacency
            if near.protocol == "ospf" and adjacency in full:
                heard[name, near.area].append((near, far))
                if adjacency in true:
                    joined[name, near.area].append((other, near.area))
        self._elect(heard, state)
        left = dict.fromkeys(key for key in self._held if key[0] in state.routing)
        while left:
            part = [left.popitem()[0]]
            for key in part:
                part += [each for each in joined[key] if left.pop(each, True) is None]
            self._share(part, heard, state)

    def view(self, name):
        """What `database` depends on, as a key."""
        return tuple(
            (area, tuple((owner, lsa) for owner, (_, lsa) in self._held[name, area].items() if lsa))
            for area in sorted(self._world.routers[name].areas)
        )

    def database(self, name):
        """As the parser of the router's own output would give it."""
        router, areas = self._world.routers[name], []
        for number, advertisements in self.view(name):
            areas.append(area := lsdb.Area())
            area.name = f"0.0.0.{number}"
            for owner, advertisement in advertisements:
                self._add(area, owner, advertisement, router.bird)
        return lsdb.Database("ospf", router.loopback, areas)

    def _add(self, area, owner, lsa, bird):
        """BIRD prints no interface addresses, and names a network by its router and prefix."""
        routers = self._world.routers

        def end(to, cable):
            return lsdb.End(to, None if bird else _address(cable.near(owner).address))

        def key(cable):
            return f"{routers[cable.a.node].loopback} {cable.prefix}" if bird else cable.a.address

        area.routers[routers[owner].loopback] = lsdb.Router(
            neighbors=[end(routers[each.far(owner).node].loopback, each) for each in lsa.neighbors],
            networks=[end(key(designated), own) for own, designated in lsa.networks],
            stubs=set(map(_prefix, lsa.stubs)),
        )
        for own, members in lsa.designated:
            attached = {routers[each].loopback for each in members}
            area.networks[key(own)] = lsdb.TransitNetwork(_prefix(own.prefix), attached)

    def _elect(self, heard, state):
        """A designated router keeps its office. Otherwise the highest router id wins."""
        order = list(self._world.routers)
        for segment in self._world.segments.values():
            before = dict(self._designated)
            for cable in segment.cables:
                if cable.a.node in state.routing:
                    others = [far for near, far in heard[cable.a.node, cable.area] if near is cable]
                    rank = {
                        e: (before.get(e) is e, order.index(e.a.node)) for e in (cable, *others)
                    }
                    self._designated[cable] = max(rank, key=rank.get) if others else None

    def _share(self, part, heard, state):
        merged = {}
        for held in {id(self._held[key]): self._held[key] for key in part}.values():
            for owner, entry in held.items():
                if owner not in merged or merged[owner][0] < entry[0]:
                    merged[owner] = entry
        for name, area in part:
            own = self._originate(name, area, heard[name, area], state)
            if name not in merged or merged[name][1] != own:
                merged[name] = next(self._sequence), own
        merged = dict(sorted(merged.items()))
        self._held.update(dict.fromkeys(part, merged))

    def _originate(self, name, area, heard, state):
        router = self._world.routers[name]
        neighbors, networks, designated = [], [], []
        stubs = [f"{router.loopback}/32"] * (router.area == area)
        stubs += [STATION_PREFIX] * (name == HOME and area == 0)
        for cable in self._world.cables_at[name]:
            if cable.area != area or not state.carrier(cable, name):
                continue
            others = [far.a.node for near, far in heard if near is cable]
            if cable.segment and others:
                networks.append((cable, self._designated[cable]))
                if self._designated[cable] is cable:
                    designated.append((cable, (name, *others)))
            else:
                stubs.append(cable.prefix)
                neighbors += [cable] * bool(others)
        return Advertisement(*map(tuple, (neighbors, networks, stubs, designated)))


def lldp_neighbors(state):
    """Each as (router, its cable, neighbour, the neighbour's cable), once every timer has run."""
    world, found = state.world, []
    for cable in world.cables:
        if cable not in state.working:
            continue
        a, b = cable.nodes
        if b in world.devices:
            found += [(a, cable, b, cable), (b, cable, a, cable)][: 1 if cable.segment else 2]
        else:
            others = (e for e in cable.segment.cables if e is not cable and e in state.working)
            found += [(a, cable, each.a.node, each) for each in others]
    return found


def lldp_document(world, name, neighbors):
    """What `lldpcli -f json show neighbors` prints."""
    seen = [
        (near.near(name).port, other, far.near(other).port) for _, near, other, far in neighbors
    ]
    if world.managed:
        seen.append(("mgmt0", MANAGEMENT, f"eth{list(world.routers).index(name)}"))
    interfaces = [
        {
            port: {
                "chassis": {other: {"id": {"type": "mac", "value": _mac(other)}}},
                "port": {"id": {"type": "mac", "value": _mac(other + far)}, "descr": far},
            }
        }
        for port, other, far in sorted(seen)
    ]
    return {"lldp": {"interface": interfaces}}


def _mac(text):
    return (b"\2" + zlib.crc32(text.encode()).to_bytes(5)).hex(":")


def log_message(world, adjacency, up):
    """The program that logs a change of this adjacency, and what it writes."""
    name, near, other, far = adjacency
    own, peer, router_id = near.near(name), far.near(other), world.routers[other].loopback
    if near.protocol == "isis":
        change = "Initializing to Up, unspecified" if up else "Up to Down, holding time expired"
        # The host name comes in the neighbour's LSP, and so after the adjacency.
        who = world.routers[other].system_id if up else other
        return (
            "isisd",
            f"%ADJCHANGE: Adjacency to {who} ({own.port}) for level-2 changed from {change}",
        )
    if near.protocol == "bgp":
        change = "Up" if up else "Down BGP Notification send"
        return "bgpd", f"%ADJCHANGE: neighbor {peer.address}({other}) in vrf default {change}"
    if world.routers[name].bird:
        change = "Loading to Full" if up else "Full to Down"
        return "bird", f"ospf2: Neighbor {router_id} on {own.port} changed state from {change}"
    change = "Loading -> Full (LoadingDone)" if up else "Full -> Deleted (KillNbr)"
    where = f"NbrIP {peer.address} (default) on {own.port}:{own.address}"
    return "ospfd", f"AdjChg: Nbr {router_id}, {where}: {change}"
