"""What both ways of reading NetBox arrive at: links between ports, and the names of their nodes."""

import re
from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple, TypeVar

from streamcrit.formats.context import Reading
from streamcrit.formats.monitoring.entries import Observation, present, report, shortened
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import show

K = TypeVar("K", bound=Hashable)
# The names of a device and of one of its ports.
End = tuple[str, str]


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


def is_lane(
    near: End, nears: Collection[End], far: End, fars: Collection[End], reading: Reading
) -> bool:
    """Whether two ports face each other, on a cable that joins all of `nears` to all of `fars`.

    NetBox does not say so unless the cable has a profile. They are paired in the order of their
    names, so the cable has as many links as its wider end has ports.
    """
    if len(nears) > len(fars):
        near, nears, far, fars = far, fars, near, nears
    if len(nears) < 2:
        return True
    text = f"a cable has several ports at each end, as at {show(' '.join(near))}"
    reading.note("lanes", None, f"{text}; they were paired in the order of their names")
    return _place(near, nears) == _place(far, fars) * len(nears) // len(fars)


def _place(end: End, ends: Collection[End]) -> int:
    """How many of `ends` come before it, with eth2 before eth10."""

    def padded(names: End) -> list[str]:
        return [re.sub(r"\d+", lambda number: number[0].zfill(20), name) for name in names]

    own = padded(end), end
    return sum((padded(each), each) < own for each in ends)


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
