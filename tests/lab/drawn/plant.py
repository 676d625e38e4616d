"""A world built in network namespaces, and brought into any state that its faults describe."""

import json
import signal
import subprocess
import time
from collections import Counter

from tests.lab.drawn.agents import Device
from tests.lab.drawn.routers import STATION_PORT, DrawnRouter
from tests.lab.network import DEAD_SECONDS, Host
from tests.worlds.truth import State
from tests.worlds.world import HOME, MANAGEMENT, ROOTS, STATION, STATION_GATEWAY

_SETTLE_SECONDS = 90
# A bridge with this mask passes LLDP on, as a hub or a media converter does.
_TRANSPARENT = "group_fwd_mask 0x4000"
_PING = "for to; do ping -nqc1 -W1 -I $0 $to >/dev/null 2>&1 && echo $to & done; wait"
# A switch has no router of its own. It asks by ARP, and soon asks again.
_FORGETFUL = """cd /proc/sys/net/ipv4/neigh/lan
echo 500 >base_reachable_time_ms; echo 0 >delay_first_probe_time; echo 200 >retrans_time_ms"""
_PROXY_ARP = """cd /proc/sys/net/ipv4
echo 1 >conf/$0/proxy_arp; echo 0 | tee neigh/$0/proxy_delay conf/*/send_redirects"""


class Mismatch(Exception):
    """The real network does not do what `tests.worlds.truth` says."""


class Plant:
    """The bridges that stand for hubs and converters are all on one host."""

    def __init__(self, network, world):
        self.network, self.world, self.state = network, world, State(world)
        self.routers = {name: network.host(DrawnRouter, name, world) for name in world.routers}
        self._bridges = network.host(Host, "bridges")
        self._hosts = dict.fromkeys(world.segments, self._bridges) | self.routers
        self._hosts |= {name: network.host(Device, name) for name in world.switches}
        for name in world.segments:
            options = "" if name in world.switches else _TRANSPARENT
            self._add_bridge(self._hosts[name], self._bridge(name), options)
        for number, cable in enumerate(world.cables):
            self._lay(cable, f"converter{number}")
        for name, address in world.switches.items():
            self._hosts[name].ip(f"address add {address}/24 dev lan")
            self._hosts[name].run("sh", "-ec", _FORGETFUL)
        self._attach_station()
        self._management = self._attach_management() if world.managed else None

    def prepare_for(self, feeds):
        """Before the start: give the devices what the station needs to ask them."""
        for name, address in self.world.devices.items():
            self._hosts[name].agent_address = address
        for name in feeds.databases:
            self.routers[name].serves_database = True

    def start(self):
        self._set_ports(None, self.state)
        for host in (*(self._hosts[name] for name in self.world.switches), self._management):
            if host:
                host.start_lldpd()
        for router in self.routers.values():
            router.boot()

    def become(self, state):
        """What dies is frozen first, so that it does not live to see its ports go down."""
        before, self.state = self.state, state
        dying = (state.dead - before.dead) & self.world.devices.keys()
        for name in dying:
            if state.faults[name].kind == "shutdown":
                self.routers[name].stop_routing()
                self.routers[name].stop_lldpd()
            self._hosts[name].freeze()
        self._set_ports(before, state)
        for name in dying:
            self._hosts[name].kill_all()
            if name in self.routers:
                self.routers[name].halt()
        for name in before.routing - state.routing - dying:
            killed = state.faults[name].kind == "kill routing"
            self.routers[name].stop_routing(signal.SIGKILL if killed else signal.SIGTERM)
        for name in state.routing - before.routing:
            router = self.routers[name]
            (router.boot if name in before.dead else router.start_routing)()
        for name in (before.dead - state.dead) & self.world.switches.keys():
            self._hosts[name].start_lldpd()

    def repatch(self, cable):
        """Move the end `a` of a pulled cable to a new port of its FRR router. The old one stays."""
        router, old = self.routers[cable.a.node], cable.a.port
        cable.a = cable.a._replace(port=(new := f"eth{len(router.cables)}"))
        [listed] = json.loads(router.run("ip", "-json", "link", "show", old))
        router.run("vtysh", "-c", "configure", "-c", f"interface {old}", "-c", "no ip ospf area")
        mac = "02:00:00:00:00:01"
        router.ip(
            f"link set {old} name {new} address {mac}",
            f"link add name {old} address {listed['address']} type veth peer name spare",
        )
        router.configure_frr()

    def settle(self, meanwhile=lambda: None):
        """Wait until the routers and ping agree with the model, twice in a row."""
        started, agreed = time.monotonic(), 0
        while agreed < 2:
            time.sleep(1)
            meanwhile()
            try:
                if time.monotonic() - started > DEAD_SECONDS:
                    self.check()
                    agreed += 1
            except Mismatch:
                agreed = 0
                if time.monotonic() - started > _SETTLE_SECONDS:
                    raise

    def check(self):
        if trouble := next(self._differences(), None):
            raise Mismatch(trouble)

    def _differences(self):
        state = self.state
        full = Counter(name for name, near, _, _ in state.adjacencies if near.protocol == "ospf")
        for name in sorted(state.routing):
            router = self.routers[name]
            if not router.plan.edge and (found := router.ospf_neighbors()) != full[name]:
                yield f"{name} has {found} OSPF neighbours, and not {full[name]}"
        asking = [(self.network.station, STATION)]
        asking += [(self.routers[r], self.world.devices[r]) for r in ROOTS if r not in state.dead]
        in_sight, *of_roots = self._ping(asking)
        served = set().union(*of_roots)
        for what, found, true in (
            ("a root", served, state.served),
            ("the station", in_sight, state.in_sight),
        ):
            if found != true:
                yield f"{what} also pings {sorted(found - true)}, and not {sorted(true - found)}"

    def _ping(self, asking):
        """For each host and its source address, the devices that answer."""
        at = {address: name for name, address in self.world.devices.items()}
        commands = (host.command("sh", "-c", _PING, own, *at) for host, own in asking)
        running = [subprocess.Popen(each, stdout=subprocess.PIPE, text=True) for each in commands]
        return [{at[address] for address in each.communicate()[0].split()} for each in running]

    def _set_ports(self, before, state):
        for cable in self.world.cables:
            for node, port in ((end.node, self._port(end)) for end in cable.ends):
                host, carrier = self._hosts[node], state.carrier(cable, node)
                if not before or carrier != before.carrier(cable, node):
                    host.ip(f"link set {port} {'up' if carrier else 'down'}")
                    if carrier and node in self.routers and self.routers[node].plan.edge:
                        host.ip(f"route replace default via {cable.a.address}")
                if before and (drops := _drops(state, cable)) != _drops(before, cable):
                    queue = "blackhole" if drops else "pfifo"
                    host.run("tc", "qdisc", "replace", "dev", port, "root", queue)
        for name in self.world.segments:
            if not before or (name in state.dead) != (name in before.dead):
                alive = name not in state.dead
                self._hosts[name].ip(f"link set {self._bridge(name)} {'up' if alive else 'down'}")
                if alive and name in self.world.switches:
                    self._hosts[name].ip("route replace default dev lan")

    def _bridge(self, segment):
        return "lan" if segment in self.world.switches else segment

    def _port(self, end):
        hub = self._hosts[end.node] is self._bridges
        return f"{end.node}{end.port}" if hub else end.port

    def _add_bridge(self, host, name, options):
        host.ip(f"link add name {name} up type bridge mcast_snooping 0 {options}")

    def _lay(self, cable, converter):
        (a, a_port), (b, b_port) = ((self._hosts[e.node], self._port(e)) for e in cable.ends)
        if cable.converter:
            self._add_bridge(self._bridges, converter, _TRANSPARENT)
            for host, port, side in ((a, a_port, "a"), (b, b_port, "b")):
                _wire(host, port, self._bridges, converter + side)
                self._bridges.ip(f"link set {converter}{side} master {converter} up")
        else:
            _wire(a, a_port, b, b_port)
        if cable.segment:
            b.ip(f"link set {b_port} master {self._bridge(cable.b.node)}")
        if cable.b.node in self.world.switches:
            a.run("sh", "-ec", _PROXY_ARP, a_port)
        # With addresses of this scope, a router sends from its loopback.
        length = cable.prefix.partition("/")[2]
        for end in (each for each in cable.ends if each.address):
            self._hosts[end.node].ip(
                f"address add {end.address}/{length} dev {end.port} scope link"
            )

    def _attach_station(self):
        station, home = self.network.station, self.routers[HOME]
        _wire(station, "eth0", home, STATION_PORT)
        home.ip(
            f"address add {STATION_GATEWAY}/30 dev {STATION_PORT}", f"link set {STATION_PORT} up"
        )
        station.ip(f"address add {STATION}/30 dev eth0", "link set eth0 up")
        station.ip(f"route add default via {STATION_GATEWAY}")
        station.run("sh", "-c", "echo 0 0 >/proc/sys/net/ipv4/ping_group_range")

    def _attach_management(self):
        switch = self.network.host(Host, MANAGEMENT)
        for router in self.routers.values():
            _wire(router, "mgmt0", switch, port := switch.new_port())
            router.ip("link set mgmt0 up")
            switch.ip(f"link set {port} up")
        return switch


def _wire(a, a_port, b, b_port):
    a.ip(f"link add name {a_port} type veth peer name {b_port} netns {b.namespace}")


def _drops(state, cable):
    return cable in state.faults and state.faults[cable].kind == "drop"
