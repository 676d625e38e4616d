"""Sources, their claims, and the pairs of nodes that the claims are about."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

from streamcrit.formats.text.ports import cabled_port, ports_of_key
from streamcrit.protocol.reports import Observation

PORT, ROUTING, BGP, INVENTORY = range(4)
# A feed is quiet once it has missed this many reports, and for at least this many seconds.
_MISSED, _LEAST_PATIENCE = 3, 5.0
# Without a poll, a muted alert never resolves. Unless it was repeated within this many seconds, it
# does not outweigh another's resolve.
ALERT_SECONDS = 13 * 3600

Ends = tuple[str, str]
# When a claim last changed: the time, the order of arrival, and whether it says down. The greater
# of two stamps decides.
Stamp = tuple[float, int, bool]
# What tells a pair's cables apart: the port at each end, the address at each end, and a key. The
# lesser node's come first, and the unknown are empty.
Names = tuple[str, str, str, str, str]


class Evidence(NamedTuple):
    """A kind of observation. It is `first_hand` if the node `u` itself observes."""

    layer: int
    first_hand: bool


KINDS = {
    "neighbor": Evidence(PORT, True),
    "port": Evidence(PORT, True),
    "alert": Evidence(PORT, False),
    "adjacency": Evidence(ROUTING, True),
    "topology": Evidence(ROUTING, False),
    "bgp": Evidence(BGP, True),
    "inventory": Evidence(INVENTORY, False),
}


class View(NamedTuple):
    """One pair of eyes: r1's OSPF in a log, say. Two of its cables are never the same link."""

    source: str
    observer: str
    evidence: str
    protocol: str


@dataclass(slots=True, eq=False)
class Source:
    name: str
    kind: str = ""
    heard: float = 0.0
    every: float | None = None
    error: str = ""
    rejected: int = 0
    last_rejected: str = ""
    # The time of its latest full report.
    listed: float = 0.0
    # That report's observations, while they are all that its claims say.
    listing: tuple[Observation, ...] | None = None
    # Whether it was still reporting when the last report of any source came.
    current: bool = True
    # By observer, or by "" where the evidence is not first hand; then by identity.
    claims: dict[str, dict[Hashable, "Claim"]] = field(default_factory=dict)
    # The process that wrote a view's latest line, and when.
    processes: dict[View, tuple[str, float]] = field(default_factory=dict)

    def is_quiet(self, now: float) -> bool:
        if self.error or self.every is None:
            return bool(self.error)
        return now - self.heard > max(_MISSED * self.every, _LEAST_PATIENCE)


@dataclass(slots=True, eq=False)
class Claim:
    """What a source last said about one thing."""

    source: Source
    said: Observation
    state: str
    stamp: Stamp
    heard: float
    view: View
    layer: int
    # False for a port that was down when it was first polled, and has been since.
    in_use: bool = True
    # The key of the link that its cable was last laid on.
    home: str | None = None
    pair: "Pair | None" = None
    # Its place in the order in which claims were added.
    number: int = 0
    # Its `v` is a guess and another link is known on its port, or it is about a transit network.
    superseded: bool = False
    # It is about a port that has several cables.
    shared: bool = False

    def names(self) -> Names:
        said = self.said
        near, far = cabled_port(said.u_port), cabled_port(said.v_port)
        key = said.key
        if "|" in key and any(ports := ports_of_key(key)):
            key = ""
            if not (near or far):
                near, far = ports if said.u < said.v else ports[::-1]
        if said.u < said.v:
            return near, far, said.u_address, said.v_address, key
        return far, near, said.v_address, said.u_address, key


@dataclass(slots=True, eq=False)
class Link:
    """A link of the live graph. One that was `made` from claims lasts only while they need it."""

    key: str
    made: bool
    # The keys by which files know it: one made of its ports, and any other.
    ports: str | None = None
    name: str | None = None
    # What the evidence last said, if anything, and the newest change in it.
    verdict: bool | None = None
    stamp: Stamp | None = None
    # Its state in the live graph. None until it is there.
    up: bool | None = None
    # The claims of the cables that are known to be this link, those about their ports included.
    claims: list[Claim] = field(default_factory=list)

    @classmethod
    def found(cls, key: str, up: bool) -> "Link":
        if any(ports_of_key(key)):
            return cls(key, False, ports=key, up=up)
        return cls(key, False, name=key, up=up)


@dataclass(slots=True, eq=False)
class Cable:
    """Claims that name the same cable. Without a `link`, it is not known which link that is."""

    claims: list[Claim]
    # The ports at the lesser and at the greater node.
    ports: tuple[set[str], set[str]]
    link: Link | None = None
    # The claims about its ports alone.
    port_claims: list[Claim] = field(default_factory=list)


@dataclass(slots=True, eq=False)
class Pair:
    ends: Ends
    links: list[Link] = field(default_factory=list)
    claims: list[Claim] = field(default_factory=list)
    cables: list[Cable] = field(default_factory=list)
    # The cables without a link.
    floating: list[Cable] = field(default_factory=list)
