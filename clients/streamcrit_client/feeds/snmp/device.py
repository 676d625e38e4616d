"""What the feed knows of one device, and the reports that it makes of it."""

import math
from dataclasses import dataclass, field

from streamcrit.formats.monitoring.entries import Observation
from streamcrit.formats.monitoring.snmp.directory import NEIGHBOURS, PART_OF
from streamcrit.formats.monitoring.snmp.scope import Target
from streamcrit.formats.monitoring.snmp.view import View
from streamcrit.protocol.events import Event
from streamcrit_client.feeds.snmp.reader import Outcome, Reader

KIND = "snmp"
# An agent that has just started has heard every neighbour after two of LLDP's usual intervals.
_STARTUP_SECONDS = 60.0
# So many of a device's other addresses are tried in turn while it does not answer.
_SPARE_ADDRESSES = 8


@dataclass(eq=False)
class Device:
    """It was first asked at `home`. One that is `listed` was named by the user."""

    home: Target
    reader: Reader
    listed: bool = False
    # Its name, and that in the last report since the feed started.
    node: str = ""
    reported_as: str = ""
    # The protocols whose tables it has ever shown.
    protocols: frozenset[str] = frozenset()
    view: View | None = None
    last: Outcome | None = None
    spare: list[Target] = field(default_factory=list)
    # How many polls in a row have failed.
    failures: int = 0
    _heard_all_at: float = -math.inf

    @property
    def kind(self) -> str:
        """As in snmp+lldp+ospf. It is how the protocols outlast a restart of the feed."""
        return "+".join([KIND, *sorted(self.protocols)])

    @property
    def missing(self) -> frozenset[str]:
        """The protocols whose tables it no longer shows."""
        return self.protocols - self.view.protocols if self.view else frozenset()

    def targets(self) -> list[Target]:
        """Where it last answered, and one other address, since that one's port may be down."""
        first = self.last.target if self.last else self.home
        others = [each for each in dict.fromkeys([self.home, *self.spare]) if each != first]
        others = others[:_SPARE_ADDRESSES]
        return [first, others[self.failures % len(others)]] if others else [first]

    def take(self, outcome: Outcome) -> None:
        self.last, self.failures = outcome, 0 if outcome.view else self.failures + 1
        if outcome.view:
            if NEIGHBOURS in map(PART_OF.get, self.missing & outcome.view.protocols):
                self._heard_all_at = outcome.t + _STARTUP_SECONDS
            before, self.view = self.view, outcome.view
            self.protocols |= self.view.protocols
            if "lldp" in self.missing:
                # Its name and its chassis id came from there.
                known = (before.name, before.chassis) if before else (self.node, "")
                self.view.name, self.view.chassis = known

    def reports(
        self, head: Event, parts: dict[str, list[Observation]], context: list[Observation]
    ) -> list[Event]:
        """One whole report, or else a report for each part, if some part may be incomplete."""
        assert self.last
        unsure = {PART_OF[name] for name in self.missing}
        if self.last.t < self._heard_all_at:
            unsure.add(NEIGHBOURS)
        if not unsure:
            seen = [each for part in parts.values() for each in part]
            return [head | {"full": True, "observations": seen, "context": context}]
        reports = [
            head | {"protocol": name, "full": name not in unsure, "observations": seen}
            for name, seen in parts.items()
        ]
        return [*reports, head | {"context": context}]
