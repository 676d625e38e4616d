"""The single points of failure: nodes whose loss alone separates pairs of other nodes.

Under the objective `service`, those whose loss alone cuts some weight off from the roots.
"""

from streamcrit.compute import ranking
from streamcrit.compute.frozen_graph import FrozenGraph
from streamcrit.compute.single_failures import single_failures
from streamcrit.compute.work import Work
from streamcrit.protocol.ops import Reply, Request


def answer(request: Request, graph: FrozenGraph, work: Work) -> Reply:
    service = request["objective"] == "service"
    graph = graph.only_served() if service else graph
    field, kind = ("weight_lost", float) if service else ("pairs_lost", int)
    found = single_failures(graph, request["objective"], work)
    count = sum(each.cut_count for each in found)
    top = count if request["top"] is None else min(request["top"], count)
    rows = ranking.rows(graph, [each.cuts for each in found], top, {"score": 0.0}, tolerance=0)
    nodes = [{"node": row["node"], field: kind(row["score"])} for row in rows]
    return {"count": count, "nodes": nodes}
