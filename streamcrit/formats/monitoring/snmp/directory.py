"""Which node each device and each neighbour is, from the views of all devices together."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

from streamcrit.formats.context import Reading
from streamcrit.formats.monitoring import chassis
from streamcrit.formats.monitoring.entries import Observation, present, shortened
from streamcrit.formats.monitoring.snmp.view import Adjacency, Neighbour, View, same_name

# The `protocol` of each kind of observation, by which a report can replace one kind alone.
PORTS, NEIGHBOURS, ADJACENCIES = "if-mib", "lldp", "ospf"
PART_OF = {"lldp": NEIGHBOURS, "cdp": NEIGHBOURS, "ospf": ADJACENCIES}
_MOST_NAMES = 10_000


class Directory:
    def __init__(self, hosts: Mapping[View, str], reading: Reading) -> None:
        """`hosts` has the address at which each device was asked."""
        self._reading = reading
        self._share_names(hosts)
        self.nodes = {view: self._own_node(view, host) for view, host in hosts.items()}
        self._by_chassis = _sole((view.chassis, view) for view in hosts)
        self._by_name = _sole((_short(view.name), view) for view in hosts)
        self._by_router_id = _sole((view.router_id, view) for view in hosts)
        self._by_address = _sole((str(each), view) for view in hosts for each in view.addresses)

    def find(self, neighbour: Neighbour) -> View | None:
        """The device that it is, if that was asked."""
        if view := self._by_chassis.get(neighbour.chassis):
            return view
        name, view = neighbour.name, self._by_name.get(_short(neighbour.name))
        if view and same_name(view.name, name) and not self._is_vague(name):
            return view
        # Any neighbour can claim any address, so that only completes a name which is cut short.
        for view in filter(None, (self._by_address.get(str(a)) for a in neighbour.addresses)):
            if name and view.name.startswith(name) and not (view.chassis and neighbour.chassis):
                return view
        return None

    def node_of(self, neighbour: Neighbour) -> str:
        if view := self.find(neighbour):
            return self.nodes[view]
        reading = self._reading
        return reading.node_name(chassis.node_of(neighbour.name, neighbour.chassis, reading))

    def observations(self, view: View, *, endpoints: bool = True) -> dict[str, list[Observation]]:
        """By their `protocol`. Aliases have been applied."""
        node = self.nodes[view]
        ports = [
            {"u": node, "u_port": port, "state": state, "evidence": "port", "protocol": PORTS}
            for port, state in view.states.items()
        ]
        heard = [e for e in view.neighbours if endpoints or not e.is_endpoint or self.find(e)]
        routers = Counter(each.port for each in view.adjacencies)
        return {
            PORTS: ports,
            NEIGHBOURS: [self._neighbour(view, each) for each in heard],
            ADJACENCIES: [self._adjacency(view, e, routers[e.port] == 1) for e in view.adjacencies],
        }

    def context(self, view: View) -> list[Observation]:
        """The device's other names, which the daemon keeps as aliases."""
        addresses = (str(each) for each in view.addresses if not each.is_loopback)
        names = [name for name in dict.fromkeys([view.chassis, view.router_id, *addresses]) if name]
        return [{"u": self.nodes[view], "evidence": "device", "names": names[:_MOST_NAMES]}]

    def _neighbour(self, view: View, heard: Neighbour) -> Observation:
        far = self.find(heard)
        own_word = far.ports_by_id.get(heard.far_port_id) if far and heard.far_port_id else None
        far_id = heard.far_port or heard.far_port_id.hex()
        return present(
            u=self.nodes[view],
            u_port=heard.port,
            v=self.node_of(heard),
            v_port=own_word or heard.far_port,
            # A table keeps the neighbour of a failed port until its time is up.
            state=view.states.get(heard.port),
            evidence="neighbor",
            protocol=NEIGHBOURS,
            id=shortened(f"{heard.port} {heard.chassis or heard.name} {far_id}"),
        )

    def _adjacency(self, view: View, heard: Adjacency, alone: bool) -> Observation:
        far = self._by_router_id.get(heard.router) or self._by_address.get(heard.far_address)
        node = self.nodes[far] if far else self._reading.node_name(heard.router)
        return present(
            u=self.nodes[view],
            u_port=heard.port,
            u_address=heard.address,
            v=node,
            v_address=heard.far_address,
            state="up" if heard.works and view.states.get(heard.port) != "down" else "down",
            evidence="adjacency",
            protocol=ADJACENCIES,
            id=shortened(heard.row),
            # A router that is known only by its id is most likely the port's LLDP neighbour.
            guess=True if node == heard.router and heard.port and alone else None,
        )

    def _own_node(self, view: View, host: str) -> str:
        reading = self._reading
        if reading.node_name(host) != host:
            return reading.node_name(host)
        return reading.node_name(chassis.node_of(view.name, view.chassis or host, reading))

    def _is_vague(self, name: str) -> bool:
        return name in self._reading.shared_names or chassis.is_default(name, self._reading)

    def _share_names(self, views: Iterable[View]) -> None:
        """Two chassis of one name on one port are a device and its replacement, so they pass."""
        asked = Counter(view.name for view in views)
        places: defaultdict[str, dict[str, set[tuple[View, str]]]] = defaultdict(dict)
        for view in views:
            for each in view.neighbours:
                if each.chassis and each.name not in asked:
                    places[each.name].setdefault(each.chassis, set()).add((view, each.port))
        for name, seen in places.items():
            if len(seen) > 1 and not set.intersection(*seen.values()):
                chassis.share(name, self._reading)
        for name, count in asked.items():
            if count > 1:
                chassis.share(name, self._reading)


def _short(name: str) -> str:
    return name.partition(".")[0].lower()


def _sole(pairs: Iterable[tuple[str, View]]) -> dict[str, View]:
    """What several devices have names none of them."""
    found: dict[str, View | None] = {}
    for key, view in pairs:
        found[key] = view if found.get(key, view) is view else None
    return {key: view for key, view in found.items() if key and view}
