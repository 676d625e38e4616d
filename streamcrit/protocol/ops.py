"""The table of ops: every request and its fields, written down once.

The engine checks requests against it, and the command line builds its options from it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from streamcrit.protocol import values
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.limits import Limits, over_limit
from streamcrit.protocol.values import Check, check_field, show, unknown_field

PROTOCOL = 1
DEFAULT_ENDPOINT = "tcp://127.0.0.1:5570"
METHODS = ("greedy", "search", "ecnd", "rank")
FAILURES = ("nodes", "links", "risks")
OBJECTIVES = ("pairs", "service")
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

Request = dict[str, Any]
Reply = dict[str, Any]


@dataclass(frozen=True)
class Field:
    """One field of a request. `limit` names the member of `Limits` that bounds it."""

    check: Check
    help: str
    default: Any = None
    required: bool = False
    limit: str | None = None


@dataclass(frozen=True)
class Op:
    """A `write` changes the graph, a `read` is answered at once, an `analysis` on a worker."""

    kind: Literal["write", "read", "analysis"]
    summary: str
    fields: Mapping[str, Field] = field(default_factory=dict)


def _batch(value: Any) -> Any:
    if not isinstance(value, list | tuple | Mapping):
        raise values.refuse("a list of maps, or a map of columns", value)
    return value


def _failure_chance(value: Any) -> float | str:
    if not isinstance(value, str):
        return values.probability(value)
    if value != "observed":
        raise values.refuse('a probability or "observed"', value)
    return value


def _failure_kinds(value: Any) -> tuple[str, ...]:
    if kinds := values.list_of(values.one_of(*FAILURES))(value):
        return kinds
    raise values.refuse(f"some of {', '.join(FAILURES)}", value)


_NAMES = values.list_of(values.name)
_NEW_LINKS = values.list_of(values.new_link)
_TOP = Field(values.integer(0), "How many to list.", 10)
_K = Field(values.integer(1), "How many nodes to pick.", required=True, limit="k")
_SAMPLES = Field(values.integer(1), "How many random outages to draw.", 1000, limit="samples")
_SEED = Field(values.integer(-(2**63), 2**64 - 1), "Seed of the random draws.", 0)
_P = Field(_failure_chance, 'Failure probability of a link without its own, or "observed".', 0.0625)
_PRIOR = Field(
    values.list_of(values.number(0, 1e6, above=True), 2),
    "Beta(a, b) prior on the chance that a link survives; uniform if absent.",
)
_ALPHA = Field(
    values.number(0, 1e6, above=True), "Attenuation of alpha centrality; a stable one if absent."
)
_RANKING_OPTIONS = {"alpha": _ALPHA, "p": _P, "prior": _PRIOR, "samples": _SAMPLES, "seed": _SEED}
_OBJECTIVE = Field(
    values.one_of(*OBJECTIVES),
    "What to count. pairs: connected pairs; service: the weight cut off from the roots.",
    "pairs",
)
_TIMEOUT = Field(values.duration, "Give up after this many seconds.")
_AT = Field(values.instant, "Answer as of this time in the past.")
_PERIOD = {
    "from": Field(values.instant, "The start of the period; else as far back as the history goes."),
    "to": Field(values.instant, "The end of the period; else the present."),
}


def _read(summary: str, **fields: Field) -> Op:
    return Op("read", summary, {**fields, "at": _AT, "timeout": _TIMEOUT})


def _analysis(summary: str, **fields: Field) -> Op:
    return Op("analysis", summary, {**fields, "at": _AT, "timeout": _TIMEOUT})


OPS: Mapping[str, Op] = {
    "ingest": Op(
        "write",
        "Apply a batch of events, all or nothing.",
        {
            "events": Field(_batch, "The events.", required=True),
            "producer": Field(values.name, "Who numbers this batch."),
            "batch": Field(values.integer(0), "The batch's number, rising for each producer."),
            "match": Field(
                values.flag, "They are a table's rows: find the links they mean.", False
            ),
        },
    ),
    "sync": Op(
        "write",
        "Replace the links that one source reports.",
        {
            "source": Field(values.name, "Who made the list.", required=True),
            "links": Field(_batch, "Every link the source sees.", required=True),
            "t": Field(values.instant, "When the list was made."),
            "allow_empty": Field(values.flag, "Believe an empty list.", False),
        },
    ),
    "reset_clock": Op("write", "Set a clock that is ahead back to the machine's time."),
    "status": _read("Show the size and state of the graph."),
    "reachable": _read(
        "Tell whether a path joins two nodes.",
        u=Field(values.name, "One node.", required=True),
        v=Field(values.name, "The other node.", required=True),
    ),
    "changes": _read(
        "List the latest splits and merges.",
        top=_TOP,
        first=Field(values.flag, "Also those that a link's first report made.", True),
    ),
    "integrals": _analysis(
        "Rank nodes by how many others they have reached over time.",
        top=_TOP,
        nodes=Field(_NAMES, "List just these nodes.", limit="events"),
        order=Field(values.one_of("desc", "asc"), "desc: best connected first; or asc.", "desc"),
        **_PERIOD,
    ),
    "sources": _analysis(
        "List the feeds, and what is in doubt about their reports.",
        top=Field(values.integer(0), "How many doubts of each kind to list.", 100),
    ),
    "topology": _analysis(
        "List nodes and links, up or down, for drawing.",
        limit=Field(values.integer(1), "The most nodes to list.", 5000, limit="events"),
        around=Field(_NAMES, "In a larger graph, list the part around these.", (), limit="events"),
    ),
    "lcc": _analysis(
        "Rank nodes by the damage their loss does while links fail at random.",
        p=_P,
        samples=_SAMPLES,
        seed=_SEED,
        top=_TOP,
        objective=_OBJECTIVE,
    ),
    "critical": _analysis(
        "Find the k nodes whose joint loss breaks the most connections.",
        k=_K,
        method=Field(values.one_of(*METHODS), f"One of {', '.join(METHODS)}.", "greedy"),
        centrality=Field(values.one_of(*CENTRALITIES), "The ranking for ecnd and rank.", "degree"),
        seconds=Field(values.instant, "How long search goes on.", 1.0, limit="seconds"),
        objective=_OBJECTIVE,
        protected=Field(_NAMES, "Never pick these nodes.", (), limit="events"),
        **_RANKING_OPTIONS,
    ),
    "connectedness": _analysis(
        "Rank nodes by how many others they still reach in outages of every size.",
        samples=_SAMPLES,
        seed=_SEED,
        prior=_PRIOR,
        top=_TOP,
    ),
    "group": _analysis(
        "Pick k sites that together stay in reach of the most nodes.",
        k=Field(values.integer(0), "How many sites to add.", required=True, limit="k"),
        given=Field(_NAMES, "Sites that exist already.", (), limit="k"),
        samples=_SAMPLES,
        seed=_SEED,
        prior=_PRIOR,
        members=Field(values.flag, "List the nodes that each site serves.", False),
    ),
    "centrality": _analysis(
        "Rank nodes by a centrality.",
        centrality=Field(
            values.one_of(*CENTRALITIES), f"One of {', '.join(CENTRALITIES)}.", required=True
        ),
        top=_TOP,
        **_RANKING_OPTIONS,
    ),
    "impact": _analysis(
        "Show what failing some nodes, links and risks would cut off.",
        nodes=Field(_NAMES, "Nodes that fail.", (), limit="events"),
        links=Field(values.list_of(values.link), "Links that fail.", (), limit="events"),
        roots=Field(_NAMES, "The core: a node is cut off if it loses them all.", limit="events"),
        risks=Field(_NAMES, "Shared risks that fail, with all that name them.", (), limit="events"),
        add=Field(_NEW_LINKS, "Links that do not exist yet.", (), limit="events"),
        check=Field(
            values.flag, "Check that no node is cut off or gains a single point of failure.", False
        ),
        allow_exposed=Field(
            values.flag, "With check: only a node that is cut off makes the work unsafe.", False
        ),
    ),
    "contingencies": _analysis(
        "Rank every single or double failure of nodes, links and risks.",
        depth=Field(values.integer(1, 2), "How many fail at once: 1 or 2.", 1),
        of=Field(_failure_kinds, "What may fail.", FAILURES),
        objective=_OBJECTIVE,
        top=_TOP,
    ),
    "reinforce": _analysis(
        "Pick the k new links that best guard against single failures.",
        k=Field(values.integer(1), "How many links to pick.", required=True, limit="k"),
        candidates=Field(_NEW_LINKS, "The links to pick from; any, if absent.", limit="events"),
        max_km=Field(values.number(0, 1e6), "Pick no link longer than this, by the nodes' pos."),
        objective=_OBJECTIVE,
    ),
    "bridges": _analysis(
        "Rank the links whose loss alone splits the network.", top=_TOP, objective=_OBJECTIVE
    ),
    "cuts": _analysis(
        "Rank the nodes whose loss alone splits the network.", top=_TOP, objective=_OBJECTIVE
    ),
    "outages": _analysis("List who has lost the roots, since when, and because of what.", top=_TOP),
    "exposed": _analysis("List the nodes that one failure would cut off from the roots.", top=_TOP),
    "incidents": _analysis(
        "List the events that cut nodes off, newest first.", **_PERIOD, top=_TOP
    ),
    "availability": _analysis(
        "Rank nodes by the share of a period in which they had service, worst first.",
        **_PERIOD,
        exclude=Field(
            values.list_of(values.period), "Times that do not count.", (), limit="events"
        ),
        nodes=Field(_NAMES, "List just these nodes.", limit="events"),
        top=_TOP,
    ),
    "snapshot": Op("analysis", "Export a snapshot now.", {"timeout": _TIMEOUT}),
}


def asks_of_the_past(request: Request) -> bool:
    """Whether a request is answered from the history. That is an analysis, whatever its op."""
    timed = any(request.get(name) is not None for name in ("at", "from", "to"))
    return timed or request["op"] in ("incidents", "availability")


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
            checked[name] = None if name == "top" and name in request else spec.default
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
