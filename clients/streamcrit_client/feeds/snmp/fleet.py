"""All devices of one feed: from the outcomes of their polls to reports.

The feed has a source for each device, one for each neighbour that it could not ask, and its own.
That one says which devices answer, and so stays live when they do not. The daemon's list of sources
is all that the feed needs to find its devices again after a restart.
"""

from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from contextlib import suppress
from ipaddress import ip_address
from typing import Any

from streamcrit.formats.context import Reading
from streamcrit.formats.monitoring.entries import present, shortened, source_name
from streamcrit.formats.monitoring.snmp.directory import PART_OF, Directory
from streamcrit.formats.monitoring.snmp.scope import Target
from streamcrit.formats.monitoring.snmp.view import View
from streamcrit.protocol.events import Event
from streamcrit_client.feeds.snmp.device import KIND, Device
from streamcrit_client.feeds.snmp.discovery import Discovery
from streamcrit_client.feeds.snmp.reader import Outcome

# Further neighbours that could not be asked share one source.
_UNASKED_SHOWN = 100


class Fleet:
    def __init__(
        self,
        listed: Sequence[Device],
        discovery: Discovery,
        reading: Reading,
        every: float,
        *,
        endpoints: bool,
    ) -> None:
        self.source = source_name(reading, f"{KIND} from {listed[0].home}")
        self.devices = {each.home: each for each in listed}
        self.discovery = discovery
        self._reading, self._every, self._endpoints = reading, every, endpoints
        self._prefix = f"{reading.options.source or KIND}:"
        self._directory = Directory({}, reading)
        self._is_outdated = False
        # The devices that have been polled since their last report.
        self._unreported: dict[Device, None] = {}
        # Those among them that have been given another host name.
        self._renamed: dict[Device, None] = {}
        # By source, the error that it was last reported with.
        self._errors: dict[str, str] = {}
        self._unasked: set[str] = set()
        self._to_forget: list[str] = []

    def recall(
        self, sources: Iterable[Mapping[str, Any]], new_device: Callable[[Target], Device]
    ) -> None:
        """Take over the devices that the daemon has heard of, if they may still be asked."""
        for row in sources:
            name = row["source"]
            if name.startswith(f"{self.source}: "):
                self._unasked.add(name)
            elif name.startswith(self._prefix) and row["node"]:
                with suppress(ValueError):
                    home = Target.parse(name.removeprefix(self._prefix))
                    if home in self.devices or (
                        self.discovery.allowed([ip_address(home.host)], home.port)
                        and not self.discovery.skips(row["node"])
                    ):
                        device = self.devices.setdefault(home, new_device(home))
                        device.node = row["node"]
                        device.protocols = frozenset(row["kind"].split("+")).intersection(PART_OF)

    def failing(self) -> list[Device]:
        """The discovered devices whose error the daemon has been told."""
        return [e for e in self.devices.values() if not e.listed and self._name(e) in self._errors]

    def drop_forgotten(self, sources: Iterable[Mapping[str, Any]]) -> None:
        """Stop asking those whose source the operator has dropped."""
        known = {row["source"] for row in sources}
        for device in self.failing():
            if self._name(device) not in known:
                del self.devices[device.home], self._errors[self._name(device)]
                self._unreported.pop(device, None)
                self._is_outdated = True
                self._warn(f"{_label(device)} was forgotten, and is no longer asked")

    def take(self, device: Device, outcome: Outcome) -> None:
        before, missing = device.view, device.missing
        device.take(outcome)
        if (view := outcome.view) and view is not before:
            self._is_outdated = True
            if before is None and self._is_duplicate(device, view):
                return
            self.devices.setdefault(device.home, device)
            if before and before.name != view.name and _is_same_box(before, view):
                self._renamed[device] = None
            own = sorted(view.addresses, key=lambda each: str(each) != view.router_id)
            device.spare = self.discovery.allowed(own, device.home.port)
            for remark in view.remarks if not device.missing else ():
                if not before or remark not in before.remarks:
                    self._warn(f"{_label(device)}: {remark}")
            for name in sorted(device.missing - missing):
                text = f"it no longer shows its {name.upper()} table, whose links stay as they were"
                self._warn(f"{_label(device)}: {text}")
        if self.devices.get(device.home) is device:
            self._unreported[device] = None

    def survey(self, *, anew: bool = False) -> None:
        """Name the devices, and look for neighbours to ask."""
        if not (anew or self._is_outdated):
            return
        devices, self._is_outdated = self.devices.values(), False
        for device in devices:
            # Its namesake may be out of reach since the restart.
            if device.view and device.node and device.node == device.view.chassis:
                self._reading.shared_names.add(device.view.name)
        self._directory = Directory({e.view: e.home.host for e in devices if e.view}, self._reading)
        for device in devices:
            if device.view:
                device.node = self._directory.nodes[device.view]
        self.discovery.look(devices, self._directory)

    def reports(self) -> list[list[Event]]:
        """For each device that has been polled since the last call. It follows `survey`."""
        forgotten = [[self._forget(name)] for name in self._to_forget]
        polled, self._unreported, self._to_forget = self._unreported, {}, []
        renamed, self._renamed = self._renamed, {}
        # The renames go first, since the neighbours' reports have the new names too.
        renames = [*map(self._rename, renamed)]
        return [*filter(None, (*forgotten, *renames, *map(self._report, polled)))]

    def unasked(self) -> list[list[Event]]:
        reasons = list(self.discovery.unasked().items())
        if more := reasons[_UNASKED_SHOWN:]:
            names = ", ".join(node for node, _ in more)
            reasons[_UNASKED_SHOWN:] = [("others", f"{len(more)} more could not be asked: {names}")]
        errors = {shortened(f"{self.source}: {node}"): why for node, why in reasons}
        for name in errors.keys() - self._unasked:
            self._warn(f"{name}: {errors[name][:500]}")
        gone, self._unasked = self._unasked - errors.keys(), set(errors)
        return [
            *([self._forget(name)] for name in sorted(gone)),
            *([self._head(name, KIND) | {"error": why}] for name, why in errors.items()),
        ]

    def answers(self, t: float, awaited: Container[Device] = ()) -> Event:
        """Which devices answer. Until each has been tried, it withdraws nothing.

        The last answer of one that is `awaited` is not repeated: it may have died since.
        """
        named = [each for each in self.devices.values() if each.node]
        seen = [
            {"u": each.node, "state": "up" if each.last.answered else "down"}
            for each in named
            if each.last and not (each.last.answered and each in awaited)
        ]
        fields = {"evidence": "answer", "full": len(seen) == len(named), "observations": seen}
        return {"op": "report", "source": self.source, "kind": KIND, "t": t, **fields}

    def _rename(self, device: Device) -> list[Event]:
        """Unless that might merge it with another device, which could not be undone."""
        old, new = device.reported_as, device.node
        others = (each for each in self.devices.values() if each is not device)
        is_taken = any(new in (each.node, each.reported_as) for each in others)
        if is_taken or old in ("", new) or (device.view and new == device.view.chassis):
            return []
        self._warn(f"{old} at {device.home} is now called {new}")
        device.reported_as = new
        return [{"op": "rename", "u": old, "to": new}]

    def _report(self, device: Device) -> list[Event]:
        assert device.last
        name, outcome = self._name(device), device.last
        head = self._head(name, device.kind) | present(node=device.node, t=outcome.t)
        told = self._errors.pop(name, None)
        if not outcome.view:
            self._errors[name] = outcome.error
            if outcome.error != told:
                self._warn(f"{_label(device)}: {outcome.error}")
            # To say it again would bring back a source that the operator has dropped.
            is_news = outcome.error != told or device.listed
            return [head | {"error": outcome.error}] if is_news else []
        if told:
            self._warn(f"{_label(device)} is in order again")
        parts = self._directory.observations(outcome.view, endpoints=self._endpoints)
        self._reading.tally.used += sum(map(len, parts.values()))
        reports = device.reports(head, parts, self._directory.context(outcome.view))
        # What it said under its old name would otherwise count as having failed.
        is_renamed, device.reported_as = device.reported_as not in ("", device.node), device.node
        return [self._forget(name)] * is_renamed + reports

    def _is_duplicate(self, device: Device, view: View) -> bool:
        """Whether it is a known device at another address. If so, it is dropped."""
        for other in self.devices.values():
            if other is not device and other.view and _is_same(other.view, view):
                other.listed |= device.listed
                self.discovery.duplicates.add(device.home)
                if self.devices.get(device.home) is device:
                    del self.devices[device.home]
                    self._to_forget.append(self._name(device))
                    self._warn(f"{device.home} is the same device as {_label(other)}")
                return True
        return False

    def _head(self, source: str, kind: str) -> Event:
        ttl = self._reading.options.ttl
        return present(op="report", source=source, kind=kind, every=self._every, ttl=ttl)

    def _forget(self, source: str) -> Event:
        return self._head(source, KIND) | {"forget": True}

    def _name(self, device: Device) -> str:
        return shortened(f"{self._prefix}{device.home}")

    def _warn(self, text: str) -> None:
        if self._reading.options.warn:
            self._reading.options.warn(text)


def _label(device: Device) -> str:
    name = device.node or (device.view and device.view.name)
    return f"{name} at {device.home}" if name else str(device.home)


def _is_same(one: View, other: View) -> bool:
    return one.name == other.name and _is_same_box(one, other)


def _is_same_box(one: View, other: View) -> bool:
    if one.chassis and other.chassis:
        return one.chassis == other.chassis
    own = {each for each in one.addresses if not each.is_loopback}
    return bool(own) and own == {each for each in other.addresses if not each.is_loopback}
