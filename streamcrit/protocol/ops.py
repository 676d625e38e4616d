"""The table of ops. A row says all that is general about an op, and no other file lists them.

The engine checks, dispatches and warms up by it. The command builds its subcommands from it.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pkgutil import resolve_name
from typing import Any, Literal

from streamcrit.protocol import fields as f
from streamcrit.protocol import values
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.fields import Field, Kind
from streamcrit.protocol.limits import Limits, over_limit
from streamcrit.protocol.values import check_field, show, unknown_field

PROTOCOL = 1
DEFAULT_ENDPOINT = "tcp://127.0.0.1:5570"
METHODS = ("greedy", "search", "ecnd", "rank")
FAILURES = ("nodes", "links", "risks")
CENTRALITIES = (
    "degree",
    "closeness",
    "betweenness",
    "eigenvector",
    "pagerank",
    "authority",
    "subgraph",
    "alpha",
    "lcc",
    "connectedness",
)

# The groups of `streamcrit --help`.
WATCH = "See what is going on"
WEAK_POINTS = "Find the weak points"
PLAN = "Rank nodes, choose sites and plan links"
LOOK_BACK = "Look back, and keep a record"

Request = dict[str, Any]
Reply = dict[str, Any]


@dataclass(frozen=True)
class Op:
    """A `write` changes the graph, a `read` is answered at once, an `analysis` on a worker.

    Code is named as text, for `code` to find, so that a client loads none of it.
    """

    summary: str
    fields: Mapping[str, Field] = field(default_factory=dict)
    group: str = ""
    # What answers for one time, and what answers for a period of the history.
    answer: str = ""
    period: str = ""
    kind: Literal["write", "read", "analysis"] = "analysis"
    # A cached analysis is `answer(request, frozen graph, work)`. Any other is
    # `answer(request, live graph, observations)`, which returns the work that is left for a worker.
    cached: bool = True
    # What can follow small changes in one large component, and so answer sooner.
    shortcut: str = ""
    # What may answer from a search around the node that is asked about, without a worker.
    local_search: str = ""
    memory: str = "engine.memory:plain"
    needs_roots: Callable[[Request], bool] = lambda request: request.get("objective") == "service"
    # Whether it reads what feeds reported, which the history keeps apart from the graph.
    needs_reports: bool = False
    # What adds to its reply what the feeds leave uncertain: `doubts(request, inquiry)`.
    doubts: str = ""
    # What adds to its reply what maintenance windows say: `planned(request, calendar, take_graph)`.
    planned: str = ""
    # Whether Dask can share its work.
    on_a_cluster: bool = False
    writes_files: bool = False
    # The fields of requests that make it call each of its kernels, on the graph of `warm_up`.
    # Without any, the op is asked with no field, unless it requires one.
    warm_up: Sequence[Request] = ()

    def fields_of(self, *kinds: Kind) -> list[str]:
        return [name for name, each in self.fields.items() if each.kind in kinds]


@cache
def code(name: str) -> Any:
    """What a row names as "module:member", within this package."""
    return resolve_name(f"streamcrit.{name}")


def _query(**fields: Field) -> Mapping[str, Field]:
    return {**fields, "at": f.AT, "timeout": f.TIMEOUT}


def _failures(value: Any) -> tuple[str, ...]:
    if kinds := values.list_of(values.one_of(*FAILURES))(value):
        return kinds
    raise values.refuse(f"some of {', '.join(FAILURES)}", value)


_PERIOD = {"from": f.FROM, "to": f.TO}

OPS: Mapping[str, Op] = {
    "ingest": Op(
        "Apply a batch of events, all or nothing.",
        {
            "events": f.events("The events."),
            "producer": Field("word", values.name, "Who numbers this batch."),
            "batch": Field("count", values.integer(0), "Its number, rising for each producer."),
            "match": f.flag("They are a table's rows: find the links they mean."),
        },
        kind="write",
    ),
    "sync": Op(
        "Replace the links that one source reports.",
        {
            "source": Field("word", values.name, "Who made the list.", required=True),
            "links": f.events("Every link the source sees."),
            "t": Field("time", values.instant, "When the list was made."),
            "allow_empty": f.flag("Believe an empty list."),
        },
        kind="write",
    ),
    "reset_clock": Op("Set a clock that is ahead back to the machine's time.", kind="write"),
    "status": Op(
        "Show the size and state of the graph.", _query(), WATCH, "engine.state:status", kind="read"
    ),
    "outages": Op(
        "List who has lost the roots, since when, and because of what.",
        _query(top=f.TOP),
        WATCH,
        "measures.service.outages:answer",
        cached=False,
        needs_roots=lambda request: True,
        doubts="engine.doubts:outages",
        planned="engine.maintenance.marks:outages",
    ),
    "changes": Op(
        "List the latest splits and merges.",
        _query(top=f.TOP, first=f.flag("Also those that a link's first report made.", True)),
        WATCH,
        "engine.state:changes",
        kind="read",
    ),
    "reachable": Op(
        "Tell whether a path joins two nodes.",
        _query(
            u=Field("node", values.name, "One node.", required=True),
            v=Field("node", values.name, "The other node.", required=True),
        ),
        WATCH,
        "engine.state:reachable",
        warm_up=[{"u": 0, "v": 1}],
        kind="read",
    ),
    "topology": Op(
        "List nodes and links, up or down, for drawing.",
        _query(
            limit=Field(
                "count", values.integer(1), "The most nodes to list.", 5000, limit="events"
            ),
            around=f.list_of("nodes", "In a larger graph, list the part around these."),
        ),
        WATCH,
        "engine.listings:topology",
        cached=False,
        memory="engine.memory:topology",
        doubts="engine.doubts:topology",
    ),
    "sources": Op(
        "List the feeds, and what is in doubt about their reports.",
        _query(
            top=Field("top", values.integer(0), "How many doubts of each kind to list.", 100),
            nodes=f.list_of("nodes", "Also list what each feed says of these and their links."),
        ),
        WATCH,
        "engine.listings:sources",
        cached=False,
        needs_reports=True,
    ),
    "abandoned": Op(
        "List the nodes and links that have been down for a long time.",
        _query(down_for=Field("seconds", values.instant, "For at least this long.", 7 * 86_400.0)),
        WATCH,
        "engine.abandoned:answer",
        cached=False,
        needs_reports=True,
    ),
    "maintenance": Op(
        "List planned work, with whom it cuts off and where it clashes.",
        _query(in_progress=f.flag("List just the windows that are open, and no conflicts.")),
        WATCH,
        "engine.maintenance.listing:without_windows",
        cached=False,
        memory="engine.memory:planning",
        planned="engine.maintenance.listing:answer",
    ),
    "critical": Op(
        "Find the k nodes whose joint loss breaks the most connections.",
        _query(
            k=f.picks(1, "How many nodes to pick."),
            method=f.choice(METHODS, f"One of {', '.join(METHODS)}.", "greedy"),
            centrality=f.choice(CENTRALITIES, "The ranking for ecnd and rank.", "degree"),
            seconds=Field(
                "seconds", values.instant, "How long search goes on.", 1.0, limit="seconds"
            ),
            objective=f.OBJECTIVE,
            protected=f.list_of("nodes", "Never pick these nodes."),
            **f.RANKING,
        ),
        WEAK_POINTS,
        "measures.critical:answer",
        shortcut="incremental.tracked:Greedy",
        memory="engine.memory:ranking",
        on_a_cluster=True,
        warm_up=[
            {"k": 2},
            {"k": 2, "method": "search", "objective": "service", "seconds": 0},
            {"k": 2, "method": "ecnd", "centrality": "betweenness"},
            {"k": 4, "method": "search", "seconds": 0},
        ],
    ),
    "exposed": Op(
        "List the nodes that one failure would cut off from the roots.",
        _query(top=f.TOP),
        WEAK_POINTS,
        "measures.service.exposed:answer",
        needs_roots=lambda request: True,
        doubts="engine.doubts:exposed",
    ),
    "cuts": Op(
        "Rank the nodes whose loss alone splits the network.",
        _query(top=f.TOP, objective=f.OBJECTIVE),
        WEAK_POINTS,
        "measures.cuts:answer",
        shortcut="incremental.tracked:Cuts",
    ),
    "bridges": Op(
        "Rank the links whose loss alone splits the network.",
        _query(top=f.TOP, objective=f.OBJECTIVE),
        WEAK_POINTS,
        "measures.bridges:answer",
        shortcut="incremental.tracked:Bridges",
    ),
    "contingencies": Op(
        "Rank every single or double failure of nodes, links and risks.",
        _query(
            depth=Field("count", values.integer(1, 2), "How many fail at once: 1 or 2.", 1),
            of=Field("failures", _failures, "What may fail.", FAILURES),
            objective=f.OBJECTIVE,
            top=f.TOP,
        ),
        WEAK_POINTS,
        "measures.planning.contingencies:answer",
        memory="engine.memory:contingencies",
        on_a_cluster=True,
    ),
    "impact": Op(
        "Show what failing some nodes, links and risks would cut off.",
        _query(
            nodes=f.list_of("nodes", "Nodes that fail."),
            links=f.list_of("links", "Links that fail."),
            roots=f.list_of("nodes", "The core: a node is cut off if it loses them all.", None),
            risks=f.list_of("risks", "Shared risks that fail, with all that name them."),
            add=f.list_of("new links", "Links that do not exist yet."),
            check=f.flag("Check that no node is cut off or gains a single point of failure."),
            allow_exposed=f.flag("With check: only a node that is cut off makes the work unsafe."),
        ),
        WEAK_POINTS,
        "measures.impact:answer",
        local_search="incremental.impact:of_one_node",
        memory="engine.memory:planning",
        needs_roots=lambda request: request["check"] and not request["roots"],
        doubts="engine.doubts:impact",
        warm_up=[{"nodes": [1], "check": True}],
    ),
    "lcc": Op(
        "Rank nodes by the damage their loss does while links fail at random.",
        _query(p=f.P, samples=f.SAMPLES, seed=f.SEED, top=f.TOP, objective=f.OBJECTIVE),
        WEAK_POINTS,
        "measures.lcc:answer",
        shortcut="incremental.tracked:Lcc",
        memory="engine.memory:lcc",
        on_a_cluster=True,
        warm_up=[{"samples": 2}, {"samples": 2, "p": 0.001}],
    ),
    "connectedness": Op(
        "Rank nodes by how many others they still reach in outages of every size.",
        _query(samples=f.SAMPLES, seed=f.SEED, prior=f.PRIOR, top=f.TOP),
        PLAN,
        "measures.connectedness:answer",
        on_a_cluster=True,
        warm_up=[{"samples": 2}],
    ),
    "group": Op(
        "Pick k sites that together stay in reach of the most nodes.",
        _query(
            k=f.picks(0, "How many sites to add."),
            given=f.list_of("nodes", "Sites that exist already.", limit="k"),
            samples=f.SAMPLES,
            seed=f.SEED,
            prior=f.PRIOR,
            members=f.flag("List the nodes that each site serves."),
        ),
        PLAN,
        "measures.connectedness.group:answer",
        memory="engine.memory:group",
        on_a_cluster=True,
        warm_up=[{"k": 6, "samples": 2}],
    ),
    "centrality": Op(
        "Rank nodes by a centrality.",
        _query(
            centrality=f.choice(CENTRALITIES, f"One of {', '.join(CENTRALITIES)}."),
            top=f.TOP,
            **f.RANKING,
        ),
        PLAN,
        "measures.centrality:answer",
        memory="engine.memory:ranking",
        on_a_cluster=True,
    ),
    "reinforce": Op(
        "Pick the k new links that best guard against single failures.",
        _query(
            k=f.picks(1, "How many links to pick."),
            candidates=f.list_of("candidates", "The links to pick from; any, if absent.", None),
            max_km=Field(
                "km", values.number(0, 1e6), "Pick no link longer than this, by the nodes' pos."
            ),
            objective=f.OBJECTIVE,
        ),
        PLAN,
        "measures.planning.reinforce:answer",
        memory="engine.memory:planning",
    ),
    "incidents": Op(
        "List the events that cut nodes off, newest first.",
        _query(**_PERIOD, top=f.TOP),
        LOOK_BACK,
        period="engine.history.incidents:incidents",
        memory="engine.memory:incidents",
        planned="engine.maintenance.marks:incidents",
    ),
    "availability": Op(
        "Rank nodes by the share of a period in which they had service, worst first.",
        _query(
            **_PERIOD,
            exclude=f.list_of("periods", "Times that do not count."),
            nodes=f.JUST_NODES,
            top=f.TOP,
        ),
        LOOK_BACK,
        period="engine.history.periods:availability",
    ),
    "integrals": Op(
        "Rank nodes by how many others they have reached over time.",
        _query(
            top=f.TOP,
            nodes=f.JUST_NODES,
            order=f.choice(("desc", "asc"), "desc: best connected first; or asc.", "desc"),
            **_PERIOD,
        ),
        LOOK_BACK,
        "engine.listings:integrals",
        period="engine.history.periods:integrals",
        cached=False,
        memory="engine.memory:integrals",
    ),
    "snapshot": Op(
        "Export a snapshot now.",
        {"timeout": f.TIMEOUT},
        LOOK_BACK,
        on_a_cluster=True,
        writes_files=True,
    ),
}


def asks_of_a_period(request: Request) -> bool:
    op = OPS[request["op"]]
    bounded = request.get("from") is not None or request.get("to") is not None
    return bool(op.period) and (bounded or not op.answer)


def asks_of_the_past(request: Request) -> bool:
    """Whether a request is answered from the history. That is an analysis, whatever its op."""
    return request.get("at") is not None or asks_of_a_period(request)


def check_request(request: object, limits: Limits) -> Request:
    """Return `op` and every field of that op, checked and with defaults filled in.

    Null stands for an absent field, except that a null `top` means all. `id` is dropped. The
    events of a write are left to `check_event`.
    """
    if not isinstance(request, Mapping):
        raise RequestError("bad_request", f"a request must be a map, got {show(request)}")
    op = check_field("op", values.one_of(*OPS), request.get("op"))
    fields = OPS[op].fields
    for given in request:
        if given not in fields and given not in ("op", "id"):
            raise unknown_field(op, given, tuple(fields))
    checked: Request = {"op": op}
    for name, spec in fields.items():
        value = request.get(name)
        if value is not None:
            _check_limit(name, value, spec, limits)
            checked[name] = check_field(name, spec.check, value)
        elif spec.required:
            raise RequestError("bad_request", f"{op} needs {name}", name)
        elif spec.limit and isinstance(spec.default, int | float):
            checked[name] = min(spec.default, getattr(limits, spec.limit))
        else:
            checked[name] = None if spec.kind == "top" and name in request else spec.default
    return checked


def _check_limit(name: str, value: Any, spec: Field, limits: Limits) -> None:
    if spec.limit is None:
        return
    # A list is measured before it is checked, so that a huge one is refused quickly.
    if isinstance(value, list | tuple) and len(value) > getattr(limits, spec.limit):
        raise over_limit(f"{name} has {len(value)} items", spec.limit, limits, name)
    if isinstance(value, int | float):
        amount = check_field(name, spec.check, value)
        if amount > getattr(limits, spec.limit):
            raise over_limit(f"{name} is {amount}", spec.limit, limits, name)
