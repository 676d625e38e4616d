"""What a request's field is, and the fields that several ops share."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from streamcrit.protocol import values
from streamcrit.protocol.values import Check

# What a field holds. By this the engine finds a request's names, and the command reads options.
Kind = Literal[
    "flag", "word", "count", "number", "seconds", "km", "time", "periods",
    "node", "nodes", "risks", "links", "new links", "candidates",
    "top", "chance", "prior", "objective", "failures", "events",
]  # fmt: skip

OBJECTIVES = ("pairs", "service")


@dataclass(frozen=True)
class Field:
    """One field of a request. `limit` names the member of `Limits` that bounds it."""

    kind: Kind
    check: Check
    help: str
    default: Any = None
    required: bool = False
    limit: str | None = None


def flag(help: str, default: bool = False) -> Field:
    return Field("flag", values.flag, help, default)


def choice(choices: tuple[str, ...], help: str, default: str | None = None) -> Field:
    """It is required unless it has a default."""
    return Field("word", values.one_of(*choices), help, default, required=default is None)


def picks(least: int, help: str) -> Field:
    return Field("count", values.integer(least), help, required=True, limit="k")


def list_of(kind: Kind, help: str, default: tuple[()] | None = (), limit: str = "events") -> Field:
    return Field(kind, values.list_of(_ITEMS[kind]), help, default, limit=limit)


def events(help: str) -> Field:
    return Field("events", _batch, help, required=True)


def _batch(value: Any) -> Any:
    if not isinstance(value, list | tuple | Mapping):
        raise values.refuse("a list of maps, or a map of columns", value)
    return value


def _chance(value: Any) -> float | str:
    if not isinstance(value, str):
        return values.probability(value)
    if value != "observed":
        raise values.refuse('a probability or "observed"', value)
    return value


_ITEMS: Mapping[Kind, Check] = {
    "nodes": values.name,
    "risks": values.name,
    "links": values.link,
    "new links": values.new_link,
    "candidates": values.new_link,
    "periods": values.period,
}
_POSITIVE = values.number(0, 1e6, above=True)

TOP = Field("top", values.integer(0), "How many to list.", 10)
JUST_NODES = list_of("nodes", "List just these nodes.", None)
SAMPLES = Field(
    "count", values.integer(1), "How many random outages to draw.", 1000, limit="samples"
)
SEED = Field("count", values.integer(-(2**63), 2**64 - 1), "Seed of the random draws.", 0)
P = Field(
    "chance", _chance, 'Failure probability of a link without its own, or "observed".', 0.0625
)
PRIOR = Field(
    "prior",
    values.list_of(_POSITIVE, 2),
    "Beta(a, b) prior on the chance that a link survives; uniform if absent.",
)
ALPHA = Field("number", _POSITIVE, "Attenuation of alpha centrality; a stable one if absent.")
RANKING = {"alpha": ALPHA, "p": P, "prior": PRIOR, "samples": SAMPLES, "seed": SEED}
OBJECTIVE = Field(
    "objective",
    values.one_of(*OBJECTIVES),
    "What to count. pairs: connected pairs; service: the weight cut off from the roots.",
    "pairs",
)
TIMEOUT = Field("seconds", values.duration, "Give up after this many seconds.")
AT = Field("time", values.instant, "Answer as of this time in the past.")
FROM = Field(
    "time", values.instant, "The start of the period; else as far back as the history goes."
)
TO = Field("time", values.instant, "The end of the period; else the present.")
