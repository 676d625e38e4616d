"""What both ways of reading NetBox arrive at: links between ports, and the names of their nodes."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple, TypeVar

from streamcrit.formats.context import Reading
from streamcrit.formats.monitoring.entries import Observation, present, report, shortened
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import show

K = TypeVar("K", bound=Hashable)


class Link(NamedTuple):
    """`risks` are what lies on its way. A provider's network has no port."""

    u: str
    u_port: str
    v: str
    v_port: str
    in_service: bool
    risks: frozenset[str]

    def observation(self) -> Observation:
        ends = present(u=self.u, u_port=self.u_port, v=self.v, v_port=self.v_port)
        return ends | {"state": "up" if self.in_service else "down", "risks": sorted(self.risks)}


def risk(kind: str, name: str) -> str:
    return shortened(f"{kind}:{name}")


def unique_names(choices: Mapping[K, Sequence[str]]) -> dict[K, str]:
    """For each thing, the first of its names that no other could have, or else its last."""
    counts = Counter(name for names in choices.values() for name in set(names))
    return {
        thing: shortened(next((name for name in names if counts[name] == 1), names[-1]))
        for thing, names in choices.items()
    }


def inventory(
    reading: Reading,
    links: Sequence[Link],
    nodes: Mapping[str, Event],
    out_of_service: Iterable[str] = (),
) -> list[Event]:
    """A full report of `links`, and what `nodes` says of those that have one."""
    if not links:
        raise reading.error(None, "it has no links between devices, so nothing was changed")
    reading.tally.used += len(links)
    linked = {node for link in links for node in (link.u, link.v)}
    idle, described = set(out_of_service), []
    observations = [link.observation() for link in links]
    for node in filter(linked.__contains__, nodes):
        own = {"u": node, **nodes[node]}
        # As an observation, its risks replace only those of the last report.
        state = "down" if node in idle else "up"
        observations.append({"u": node, "state": state, "risks": own.pop("risks")})
        if len(own) > 1:
            described.append({"op": "describe", **own})
    return [report(reading, "netbox", observations, evidence="inventory", full=True), *described]


def tell_skipped(reading: Reading, skipped: Mapping[str, list[str]]) -> None:
    """Say how many ports were left out for each reason, and name one of them."""
    for reason, ports in skipped.items():
        reading.tally.skipped += len(ports)
        more = f" and {len(ports) - 1} more" if len(ports) > 1 else ""
        reading.note(reason, None, f"left out, as {reason}: {show(ports[0])}{more}")
