"""From single cables to the paths between devices, through circuits and patch panels.

Only names are known. A panel is a device with a port named like "Rear 1" or "Front 1", or with two
cables on one name. Within a panel, a front port leads to the rear port of its name or number, or
else into the only rear port: a trunk, which it leaves at the front port of the same number. A path
counts only if it is found from both of its ends.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from streamcrit.protocol.values import BadValue

_REAR = re.compile(r"(?<![a-z])(?:rear|splice)", re.IGNORECASE)
_FRONT = re.compile(r"(?<![a-z])front", re.IGNORECASE)
# The most plugs that the search from one port visits.
_MOST_STEPS = 256
# The most paths: so many for each cable, and so many more. Each is found from both ends.
_PATHS_PER_CABLE, _SPARE_PATHS = 32, 10_000


class Device(NamedTuple):
    name: str
    site: str


class Port(NamedTuple):
    """Of a device, or else the side "A" or "Z" of a circuit."""

    device: Device | None
    name: str
    circuit: str = ""


@dataclass(frozen=True, eq=False)
class Cable:
    a: tuple[Port, ...]
    b: tuple[Port, ...]
    connected: bool


class Path(NamedTuple):
    ends: tuple[tuple[Device, str], ...]
    connected: bool = True
    panels: frozenset[Device] = frozenset()
    circuits: frozenset[str] = frozenset()


class _Plug(NamedTuple):
    """One end of a cable, in its port."""

    port: Port
    cable: Cable
    at_a: bool

    def far_ends(self) -> Iterator["_Plug"]:
        ports = self.cable.b if self.at_a else self.cable.a
        return (_Plug(port, self.cable, not self.at_a) for port in ports)


# A port's place in its panel: the numbers in its name.
_Position = tuple[str, ...]


class _Panel:
    def __init__(self, ports: Sequence[Port]) -> None:
        self._fronts: defaultdict[_Position, list[Port]] = defaultdict(list)
        self._rears: defaultdict[_Position, list[Port]] = defaultdict(list)
        for port in ports:
            (self._rears if _REAR.search(port.name) else self._fronts)[_position(port)].append(port)
        self._is_paired = self._fronts.keys() <= self._rears.keys()

    def behind(self, port: Port, position: _Position) -> tuple[list[Port], _Position]:
        """The ports that `port` may lead to, and the position in a trunk from there on."""
        own = _position(port)
        is_trunk = not self._is_paired and len(self._rears) == 1
        if _REAR.search(port.name):
            wanted = position if is_trunk else own
            return (self._fronts.get(wanted, []) if is_trunk or self._is_paired else []), position
        if is_trunk:
            return next(iter(self._rears.values())), own
        return (self._rears[own] if self._is_paired else []), own


class Plant:
    def __init__(self, cables: Sequence[Cable]) -> None:
        self._most_paths = _PATHS_PER_CABLE * len(cables) + _SPARE_PATHS
        self._plugs: defaultdict[Port, list[_Plug]] = defaultdict(list)
        for cable in cables:
            for ports, at_a in ((cable.a, True), (cable.b, False)):
                for port in dict.fromkeys(ports):
                    self._plugs[port].append(_Plug(port, cable, at_a))
        ports_of: defaultdict[Device, list[Port]] = defaultdict(list)
        for port in self._plugs:
            if port.device:
                ports_of[port.device].append(port)
        self._panels = {
            device: _Panel([port for port in ports if len(self._plugs[port]) == 1])
            for device, ports in ports_of.items()
            if any(map(self._is_of_panel, ports))
        }

    def paths(self) -> tuple[list[Path], list[Port]]:
        """The paths between two devices, and the devices' ports from which none leads."""
        starts = [port for port in self._plugs if port.device and port.device not in self._panels]
        found: dict[tuple[tuple[Device, str], ...], Path] = {}
        for port in starts:
            found |= {path.ends: path for path in self._from(port)}
            if len(found) > self._most_paths:
                raise BadValue(f"its breakout cables make more than {self._most_paths} paths")
        mutual = [path for ends, path in found.items() if ends[::-1] in found]
        reached = {Port(*path.ends[0]) for path in mutual}
        paths = [path for path in mutual if path.ends[0][0] < path.ends[1][0]]
        return paths, [port for port in starts if port not in reached]

    def _is_of_panel(self, port: Port) -> bool:
        named = _REAR.search(port.name) or _FRONT.search(port.name)
        return bool(named) or len(self._plugs[port]) > 1

    def _from(self, start: Port) -> Iterator[Path]:
        assert start.device
        waiting: list[tuple[_Plug, _Position, Path]]
        waiting = [(self._plugs[start][0], (), Path(((start.device, start.name),)))]
        steps = 0
        while waiting and steps < _MOST_STEPS:
            plug, position, path = waiting.pop()
            path = path._replace(connected=path.connected and plug.cable.connected)
            for far in plug.far_ends():
                steps, (device, name, circuit) = steps + 1, far.port
                if device and device not in self._panels:
                    yield path._replace(ends=(*path.ends, (device, name)))
                elif onward := self._through(far, position):
                    if device:
                        longer = path._replace(panels=path.panels | {device})
                    else:
                        longer = path._replace(circuits=path.circuits | {circuit})
                    waiting.append((*onward, longer))

    def _through(self, plug: _Plug, position: _Position) -> tuple[_Plug, _Position] | None:
        """The plug on the other side of a panel or a circuit, if there is exactly one."""
        port, alike = plug.port, self._plugs[plug.port]
        if port.device and len(alike) == 2:
            return alike[alike[0] == plug], position
        if len(alike) > 1:
            return None
        if port.device:
            ports, position = self._panels[port.device].behind(port, position)
        else:
            ports = [port._replace(name="Z" if port.name == "A" else "A")]
        plugs = self._plugs.get(ports[0], []) if len(ports) == 1 else []
        return (plugs[0], position) if len(plugs) == 1 else None


def _position(port: Port) -> _Position:
    return tuple(number.lstrip("0") for number in re.findall(r"\d+", port.name))
