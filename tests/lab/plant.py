"""The lab's seven routers, what has been done to them, and what must therefore work."""

import itertools
import time
from contextlib import suppress

import networkx as nx

# A ring, a parallel pair, a router with two uplinks, and a stub behind a bond.
_CABLES = ((1, 2), (2, 3), (3, 4), (4, 1), (3, 5), (3, 5), (6, 1), (6, 2))
_BOND = (4, 7)
_SETTLE_SECONDS = 90


class Unsettled(Exception):
    """The routers themselves do not do what the cabling implies."""


class Plant:
    def __init__(self, network):
        self.network = network
        self.routers = [network.router(f"r{number}") for number in range(1, 8)]
        for a, b in _CABLES:
            network.cable(self.routers[a - 1], self.routers[b - 1])
        network.bond(*(self.routers[number - 1] for number in _BOND))
        self.cables = network.cables
        self.pulled = set()
        # A router without power is also halted, and a halted one is also unrouted.
        self.unpowered, self.halted, self.unrouted = set(), set(), set()

    def update_carriers(self):
        for cable in self.cables:
            carrier = cable not in self.pulled and self.unpowered.isdisjoint((cable.a, cable.b))
            if carrier != cable.carrier:
                cable.carry(carrier)

    def is_broken(self):
        return len(self.routed()) < len(self.cables)

    def working(self, without):
        """The cables that work, and of which neither end is among `without`."""
        return {each for each in self.cables if each.works and without.isdisjoint((each.a, each.b))}

    def routed(self):
        """The cables that carry traffic."""
        return self.working(self.unrouted)

    def graph(self, cables):
        graph = nx.MultiGraph([(cable.a, cable.b) for cable in cables])
        graph.add_nodes_from(self.routers)
        return graph

    def joined(self, cables):
        """The ordered pairs of routers that `cables` join."""
        parts = nx.connected_components(self.graph(cables))
        return {pair for part in parts for pair in itertools.permutations(part, 2)}

    def settle(self):
        """Wait until the routers' tables and ping agree with the cabling. Returns what answers."""
        deadline = time.monotonic() + _SETTLE_SECONDS
        trouble = "a daemon does not answer"
        while time.monotonic() < deadline:
            with suppress(ConnectionError, FileNotFoundError):
                if not (trouble := next(self._wrong_tables(), None)):
                    expected, pings = self.joined(self.routed()), self.network.pings()
                    wrong = pings ^ expected or self.network.pings(ipv6=True) ^ expected
                    if not wrong:
                        return pings
                    trouble = f"ping is wrong for {sorted(wrong, key=str)}"
            time.sleep(0.3)
        raise Unsettled(trouble)

    def _wrong_tables(self):
        """Ping does not show whether the loss of a redundant cable has been noticed yet."""
        for router in self.routers:
            if router not in self.unrouted:
                ports = {each.bond.name if each.bond else port for each, port in self._at(router)}
                if (found := router.adjacencies()) != (ports, ports):
                    yield f"{router} has adjacencies on {found}, and not on {ports}"
        heard = self.working(self.halted)
        # A cable that drops in one direction is still heard at its first end.
        alive = [each for each in self.cables if self.halted.isdisjoint((each.a, each.b))]
        ends = [each.ends[0] for each in alive if each.carrier and each.dropping == 1]
        ends += [end for each in heard for end in each.ends]
        for router in set(self.routers) - self.halted:
            ports = {port for host, port in ends if host is router}
            if (found := router.lldp_ports()) != ports:
                yield f"{router} has LLDP neighbours on {found}, and not on {ports}"

    def _at(self, router):
        return [(each, port) for each in self.routed() for at, port in each.ends if at is router]
