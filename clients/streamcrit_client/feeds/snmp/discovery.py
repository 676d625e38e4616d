"""Neighbours that have not been read: where to ask them, or why they cannot be asked."""

import time
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

from streamcrit.formats.monitoring.snmp.directory import Directory
from streamcrit.formats.monitoring.snmp.scope import IPAddress, Prefix, Target, may_discover
from streamcrit.formats.monitoring.snmp.view import Neighbour
from streamcrit_client.feeds.snmp.device import Device

# A neighbour is not asked at more addresses than this, however many it claims.
_MOST_ADDRESSES = 4
# The pause between tries doubles, up to this.
_LONGEST_PAUSE_SECONDS = 300.0


@dataclass
class _Stranger:
    """It is a `device` only if it has an address that may be asked."""

    where: str
    neighbour: Neighbour
    device: Device | None


class Discovery:
    def __init__(
        self,
        prefixes: Sequence[Prefix],
        skipped: Sequence[str],
        new_device: Callable[[Target], Device],
        *,
        endpoints: bool,
    ) -> None:
        self._prefixes, self._new_device, self._endpoints = prefixes, new_device, endpoints
        self._skipped = [pattern.lower() for pattern in skipped]
        self._strangers: dict[str, _Stranger] = {}
        # The addresses at which a device has answered that was known by another.
        self.duplicates: set[Target] = set()

    def allowed(self, addresses: Sequence[IPAddress], port: int) -> list[Target]:
        return [Target(str(a), port) for a in addresses if may_discover(a, self._prefixes)]

    def skips(self, node: str) -> bool:
        return any(fnmatchcase(node.lower(), pattern) for pattern in self._skipped)

    def look(self, devices: Collection[Device], directory: Directory) -> None:
        """Find the neighbours of these devices that are none of them."""
        before, self._strangers = self._strangers, {}
        unread = {each.node: each for each in devices if not each.view}
        taken = self.duplicates | {each.home for each in devices}
        for device, neighbour in self._unknown(devices, directory):
            node = directory.node_of(neighbour)
            # Agents that listen on another port than 161 usually all do.
            targets = self.allowed(neighbour.addresses, device.home.port)[:_MOST_ADDRESSES]
            known = self._strangers.get(node)
            if node in unread:
                unread[node].spare = targets or unread[node].spare
            elif taken.isdisjoint(targets) and not (self.skips(node) or (known and known.device)):
                new = before[node].device if node in before else None
                if not (new and new.home in targets):
                    new = self._new_device(targets[0]) if targets else None
                if new:
                    new.spare = targets
                    taken.update(targets)
                self._strangers[node] = _Stranger(f"{device.node} {neighbour.port}", neighbour, new)

    def due(self, every: float) -> Iterator[Device]:
        for device in filter(None, (each.device for each in self._strangers.values())):
            pause = min(every * 2 ** min(device.failures - 1, 32), _LONGEST_PAUSE_SECONDS)
            if not device.last or time.time() >= device.last.t + pause:
                yield device

    def unasked(self) -> dict[str, str]:
        """The reason for each node. Phones, access points and hosts are not expected to answer."""
        return {
            node: f"the neighbour on {each.where} could not be asked: {why}"
            for node, each in sorted(self._strangers.items())
            if not each.neighbour.is_endpoint and (why := _obstacle(each))
        }

    def _unknown(
        self, devices: Collection[Device], directory: Directory
    ) -> Iterator[tuple[Device, Neighbour]]:
        for device in devices if self._prefixes else ():
            for each in device.view.neighbours if device.view else ():
                if (self._endpoints or not each.is_endpoint) and not directory.find(each):
                    yield device, each


def _obstacle(stranger: _Stranger) -> str:
    if device := stranger.device:
        return f"{device.last.target}: {device.last.error}" if device.last else ""
    if addresses := stranger.neighbour.addresses[:_MOST_ADDRESSES]:
        return f"--discover does not admit {', '.join(map(str, addresses))}"
    return "it announces no management address"
