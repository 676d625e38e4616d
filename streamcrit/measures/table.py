"""The function that answers each op of `protocol.ops.OPS` that is a measure."""

from collections.abc import Callable, Mapping

from streamcrit.compute.frozen_graph import FrozenGraph
from streamcrit.compute.work import Work
from streamcrit.measures import bridges, centrality, connectedness, critical, cuts, impact, lcc
from streamcrit.measures.connectedness import group
from streamcrit.measures.planning import contingencies, reinforce
from streamcrit.measures.service import exposed
from streamcrit.protocol.ops import Reply, Request

Measure = Callable[[Request, FrozenGraph, Work], Reply]

MEASURES: Mapping[str, Measure] = {
    "bridges": bridges.answer,
    "centrality": centrality.answer,
    "connectedness": connectedness.answer,
    "contingencies": contingencies.answer,
    "critical": critical.answer,
    "cuts": cuts.answer,
    "exposed": exposed.answer,
    "group": group.answer,
    "impact": impact.answer,
    "lcc": lcc.answer,
    "reinforce": reinforce.answer,
}
