"""Sources, their claims, and the pairs of nodes that the claims are about."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from streamcrit.formats.text.ports import cabled_port, ports_of_key
from streamcrit.observations.evidence import LEAST_PATIENCE, MISSED_REPORTS, ONE_OFF_SECONDS
from streamcrit.protocol.reports import Observation

# Two nodes, the lesser name first.
Ends = tuple[str, str]
# What tells a pair's cables apart: the port at each end, the address at each end, and a key. The
# lesser node's come first, and the unknown are empty.
Names = tuple[str, str, str, str, str]


class Stamp(NamedTuple):
    """When a claim last changed. Of two stamps, the greater is the newer."""

    t: float
    arrival: int
    down: bool


class View(NamedTuple):
    """What one observer sees in one way, such as r1's OSPF neighbours in a log.

    Two cables of one view are never the same link.
    """

    source: str
    observer: str
    evidence: str
    protocol: str


@dataclass(slots=True, eq=False)
class Source:
    name: str
    kind: str = ""
    # The node that its feed runs on, or asks.
    node: str = ""
    # When its latest report came, and when the latest without an error was made.
    heard: float = 0.0
    worked: float = 0.0
    every: float | None = None
    error: str = ""
    rejected: int = 0
    last_rejected: str = ""
    # The time of its latest poll, and of the latest that replaced all that it had said.
    polled: float = 0.0
    listed: float = 0.0
    # The observations of that report, while they are all that its claims say.
    listing: tuple[Observation, ...] | None = None
    # By observer, or by "" where the evidence is not first hand; then by identity.
    claims: dict[str, dict[Hashable, "Claim"]] = field(default_factory=dict)
    # The process that wrote a view's latest line, and when.
    processes: dict[View, tuple[str, float]] = field(default_factory=dict)

    @property
    def patience(self) -> float:
        """For how many seconds a report of it is current."""
        return max(MISSED_REPORTS * self.every, LEAST_PATIENCE) if self.every else ONE_OFF_SECONDS

    def is_quiet(self, now: float) -> bool:
        return bool(self.error) or (self.every is not None and now - self.heard > self.patience)

    def all_claims(self) -> Iterator["Claim"]:
        return (claim for each in self.claims.values() for claim in each.values())


@dataclass(slots=True, eq=False)
class Claim:
    """What a source last said about one thing."""

    source: Source
    said: Observation
    view: View
    layer: int
    state: str
    stamp: Stamp
    heard: float
    # Whether a poll has listed it, and whether the latest poll could still see it.
    polled: bool = False
    in_sight: bool = True
    # When it was last known to be up before it went down; 0 if it never was. A port that was down
    # when it was first polled, and has been since, is not `in_use`.
    last_up: float = 0.0
    in_use: bool = True
    # The key of the link that its cable was last laid on.
    link_key: str | None = None
    pair: "Pair | None" = None
    # Its place in the order in which claims were added.
    number: int = 0
    # Why it makes no cable of its pair, if so: see `segments` and `port_claims`.
    aside: str = ""
    # It is about a port that has several cables.
    shared: bool = False
    # For a claim about a link to a segment, the claim about two neighbours that it follows from.
    origin: "Claim | None" = None

    @property
    def vouched(self) -> float:
        """When its source last saw it so. A repeated poll does not go through its claims."""
        if self.origin:
            return self.origin.vouched
        if not self.polled and self.view.evidence in ("adjacency", "bgp", "port"):
            return self.stamp.t  # A feed that starts again repeats its log.
        return max(self.heard, self.source.listed) if self.polled and self.in_sight else self.heard

    def is_seen(self, now: float) -> bool:
        """Whether its source would tell of a change."""
        source = self.source
        if not self.in_sight or source.is_quiet(now):
            return False
        # A collector that lists device after device may have stopped reaching this one.
        return not (self.polled and source.every and source.polled - self.vouched > source.patience)

    def is_current(self, now: float) -> bool:
        """Whether a live poll stands behind it."""
        return self.polled and self.is_seen(now) and now - self.source.heard <= self.source.patience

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
    # Its state in the live graph. None while it is not there.
    up: bool | None = None
    # When the evidence turned against it.
    failed: float | None = None
    # Why it counts for nothing, if so: see `routing`.
    idle: str = ""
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
    # By a link's key: whether the operator says that it counts as a path, whatever the rules say.
    counts: dict[str, bool] | None = None

    def other(self, node: str) -> str:
        return self.ends[node == self.ends[0]]

    def overruled(self, key: str) -> bool | None:
        return self.counts.get(key) if self.counts else None


def ends_of(said: Observation) -> Ends:
    return (said.u, said.v) if said.u < said.v else (said.v, said.u)
