"""Adjacency changes, seen from either end, to links.

The two ends name different ports, and no log line says which belong together. So cables are counted
and not matched: two routers have as many as either has named ports to the other. A report moves the
number that work by at most one, towards what its reporter sees. So the second end's report of the
same failure changes nothing, and either end alone is enough.

The links have the keys "", "2", "3" and so on, and the highest go down first.
"""

from collections import defaultdict
from dataclasses import dataclass, field

from streamcrit.protocol.events import Event
from streamcrit_client.feeds.adjacency import Change

# The most ports that are told apart between two routers.
_MOST_PORTS = 256


@dataclass
class _Bundle:
    """What one protocol says about a pair: for each end, whether each port is up."""

    ends: defaultdict[str, dict[str, bool]] = field(default_factory=lambda: defaultdict(dict))
    working: int = 0

    @property
    def size(self) -> int:
        return max(map(len, self.ends.values()))

    def report(self, host: str, port: str, up: bool) -> None:
        ports = self.ends[host]
        if port in ports or len(ports) < _MOST_PORTS:
            ports[port] = up
        seen = self.size - list(ports.values()).count(False)
        if up and seen > self.working:
            self.working += 1
        elif not up and seen < self.working:
            self.working -= 1


class Cables:
    def __init__(self) -> None:
        self._pairs: dict[tuple[str, str], dict[str, _Bundle]] = {}

    def events(self, change: Change) -> list[Event]:
        """The state of each link between the two routers, after `change`."""
        bundles = self._pairs.setdefault(_in_order(change.host, change.peer), {})
        bundles.setdefault(change.protocol, _Bundle()).report(change.host, change.port, change.up)
        # A BGP session can go round a failed cable, so it counts only where nothing else runs.
        interior = [each for name, each in bundles.items() if not name.startswith("bgp")]
        working = max(bundle.working for bundle in interior or bundles.values())
        events = []
        for number in range(1, max(bundle.size for bundle in bundles.values()) + 1):
            event: Event = {"op": "up" if number <= working else "down"}
            event |= {"u": change.host, "v": change.peer}
            event |= {"key": str(number)} if number > 1 else {}
            events.append(event if change.t is None else event | {"t": change.t})
        return events


def _in_order(u: str, v: str) -> tuple[str, str]:
    return (u, v) if u < v else (v, u)
