"""The types of the daemon's replies. At run time they are plain dicts."""

from typing import Any, Literal, NotRequired, Required, TypedDict


class Reply(TypedDict):
    """`seq` counts the events accepted so far, and `at` is the time the answer holds for."""

    ok: bool
    seq: int
    at: float


_Period = TypedDict("_Period", {"from": float, "to": float})


class Ingested(Reply):
    """`doubts` are about reports and rows that fitted no link, for the sender's log."""

    accepted: int
    doubts: NotRequired[list[str]]


class Synced(Reply):
    accepted: int
    up: int
    down: int


class ClockReset(Reply):
    seconds: float


class Status(Reply):
    protocol: int
    next_maintenance: NotRequired[float]
    version: str
    clock: float
    nodes: int
    links: int
    down_nodes: int
    down_links: int
    components: int
    largest: int
    pairs: int
    roots: int
    served: int
    weight: float
    served_weight: float
    reach_integral: float
    late: int
    stale: int
    future: int
    clock_ahead: float
    history_since: float | None
    daemon: dict[str, Any]


class Reachable(Reply):
    reachable: bool


class Change(TypedDict):
    number: int
    kind: Literal["split", "merge"]
    t: float
    u: str
    v: str | None
    parts: int
    nodes: int
    pairs: int
    first: bool


class Changes(Reply):
    count: int
    changes: list[Change]


class Sources(Reply):
    sources: list[dict[str, Any]]
    disputed: list[dict[str, Any]]
    unseen: list[dict[str, Any]]
    unmatched: list[dict[str, Any]]
    similar: list[dict[str, Any]]
    claims: list[dict[str, Any]]  # Only with `nodes`.
    counts: dict[str, int]


class NodeIntegral(TypedDict):
    node: str
    size: int
    integral: float
    mean: float
    since: float  # Absent for a period.


class Integrals(Reply):
    nodes: list[NodeIntegral]


class TopologyNode(TypedDict):
    node: str
    up: bool
    component: int | None
    size: int
    label: NotRequired[str]
    pos: NotRequired[list[float]]
    root: NotRequired[bool]
    weight: NotRequired[float]
    risks: NotRequired[list[str]]
    served: NotRequired[bool]
    aliases: NotRequired[list[str]]


class _Ports(TypedDict, total=False):
    u_port: str
    v_port: str


class TopologyLink(_Ports):
    u: str
    v: str
    key: str
    up: bool
    risks: NotRequired[list[str]]
    doubt: NotRequired[str]
    counts_as_path: NotRequired[Literal["yes", "no", "auto"]]


class IdleLink(_Ports):
    """It counts for nothing. `text` is the `reason` in words."""

    u: str
    v: str
    key: str
    reason: str
    text: str


class Topology(Reply):
    nodes: list[TopologyNode]
    links: list[TopologyLink]
    idle: NotRequired[list[IdleLink]]
    total_nodes: int
    truncated: bool


class AbandonedNode(TypedDict):
    node: str
    since: float


class AbandonedLink(TypedDict):
    u: str
    v: str
    key: str
    since: float


class Abandoned(Reply):
    nodes: list[AbandonedNode]
    links: list[AbandonedLink]


class Recomputed(TypedDict):
    components: int
    nodes: int


class NodeScore(TypedDict):
    node: str
    score: float


class NodeEstimate(NodeScore):
    stderr: float


class Estimates(Reply):
    nodes: list[NodeEstimate]
    recomputed: Recomputed
    warning: NotRequired[str]


class Centrality(Reply):
    nodes: list[NodeScore]
    warning: NotRequired[str]


class Pick(TypedDict):
    node: str
    pairs_after: int
    weight_after: NotRequired[float]


class Critical(Reply):
    nodes: list[Pick]
    pairs_before: int
    pairs_after: int
    components: int
    largest: int
    mean_size: float
    weight_before: NotRequired[float]
    weight_after: NotRequired[float]
    recomputed: Recomputed
    warning: NotRequired[str]


class Site(TypedDict):
    node: str
    gain: float
    size: int
    members: NotRequired[list[str]]


class Group(Reply):
    nodes: list[Site]
    score: float


class LostService(TypedDict):
    weight_lost: float
    cut_off: list[str]


class Impact(Reply):
    pairs_before: int
    pairs_after: int
    components: int
    cut_off: list[str]
    pieces: list[list[str]]
    piece_sizes: list[int]
    service: NotRequired[LostService]
    doubts: NotRequired[list[str]]
    # With `check`.
    newly_exposed: NotRequired[list[str]]
    safe: NotRequired[bool]
    cannot_tell: NotRequired[bool]


class Bridge(TypedDict):
    u: str
    v: str
    key: str
    # One of these, as the objective says.
    pairs_lost: NotRequired[int]
    weight_lost: NotRequired[float]


class Bridges(Reply):
    links: list[Bridge]


class Cut(TypedDict):
    node: str
    # One of these, as the objective says.
    pairs_lost: NotRequired[int]
    weight_lost: NotRequired[float]


class Cuts(Reply):
    count: int
    nodes: list[Cut]


class Failure(TypedDict, total=False):
    """A `node`, a link by `u`, `v` and `key`, or a `risk`."""

    node: str
    u: str
    v: str
    key: str
    risk: str


class Cause(Failure, _Ports):
    restores: float
    # Of a link: the node that may have failed instead, or why it works and counts for nothing.
    or_node: NotRequired[str]
    idle: NotRequired[str]


class Symptom(TypedDict):
    reason: Literal["silent", "no_route"]
    since: float | None
    planned: NotRequired[bool]


class Outage(TypedDict):
    nodes: list[str]
    weight: float
    since: float
    causes: list[Cause]
    renamed: NotRequired[dict[str, str]]
    planned: NotRequired[bool]


class Outages(Reply):
    count: int
    outages: list[Outage]
    labels: dict[str, str]
    unexplained: NotRequired[list[str]]
    why_unexplained: NotRequired[dict[str, Symptom]]
    doubts: NotRequired[list[str]]


class ExposedNode(TypedDict):
    node: str
    weight: float
    depends_on: Failure
    risk: NotRequired[str]


class Exposed(Reply):
    count: int
    nodes: list[ExposedNode]
    doubts: NotRequired[list[str]]


class Contingency(TypedDict):
    failures: list[Failure]
    loss: float
    extra: NotRequired[float]


class Contingencies(Reply):
    depth: int
    objective: str
    count: int
    contingencies: list[Contingency]
    warning: NotRequired[str]


class PickedLink(TypedDict):
    u: str
    v: str
    exposure_after: float
    # Of a candidate.
    cost: NotRequired[float]
    risks: NotRequired[list[str]]
    # With `max_km`.
    km: NotRequired[float]


class Reinforcement(Reply):
    objective: str
    exposure_before: float
    links: list[PickedLink]
    unplaced: NotRequired[int]
    warning: NotRequired[str]


class Exported(Reply):
    paths: list[str]


class Notification(TypedDict, total=False):
    """`kind` tells which of the other fields it has. The client adds `gap` and `restart`."""

    kind: Required[str]
    stream: Required[str]
    seq: Required[int]
    at: Required[float]
    number: int
    # A count in `heartbeat` and `changes`; names in `critical`, `cuts`, `outage`, `unexplained`.
    nodes: int | list[str]
    links: int
    components: int
    largest: int
    pairs: int
    count: int
    changes: list[Change]
    added: list[str]
    removed: list[str]
    # Of an `outage`.
    state: Literal["present", "began", "changed", "ended"]
    size: int
    weight: float
    since: float
    causes: list[Cause]
    labels: dict[str, str]
    omitted: int
    planned: bool
    # Of `unexplained`.
    why_unexplained: dict[str, Symptom]
    # Of `doubts`, and of the two above if there are any.
    doubts: list[str]
    # Of a `gap`: None after a broken connection, when nobody knows.
    missed: int | None


class PeriodIntegrals(Integrals, _Period):
    reach_integral: float
    appeared: list[str]
    returned: list[str]
    vanished: list[str]


class Incident(TypedDict):
    """`cause` is `{node}` or `{u, v, key}`, and `event` the op that befell it, or "expire"."""

    start: float
    end: float | None
    event: str
    cause: dict[str, str]
    nodes: list[str]
    weight: float
    planned: NotRequired[bool]
    planned_until: NotRequired[float]


class Incidents(Reply, _Period):
    count: int
    incidents: list[Incident]


class Window(_Period):
    """It hits the nodes of `failed` and of `cut_off`."""

    id: str
    nodes: list[str]
    links: list[dict[str, str]]
    risks: list[str]
    note: str
    failed: list[str]
    cut_off: list[str]
    doubts: NotRequired[list[str]]


class Conflict(_Period):
    ids: list[str]
    cut_off: list[str]


class Maintenance(Reply):
    windows: list[Window]
    conflicts: list[Conflict]
    doubts: NotRequired[list[str]]


class NodeAvailability(TypedDict):
    node: str
    availability: float
    downtime: float
    planned: NotRequired[float]


class Availability(Reply, _Period):
    availability: float
    excluded: float
    rootless: bool
    counted_from: float
    nodes: list[NodeAvailability]
