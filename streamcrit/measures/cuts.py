"""The single points of failure: nodes whose loss alone separates pairs of other nodes."""

from streamcrit.compute import ranking
from streamcrit.compute.articulation import articulations
from streamcrit.compute.frozen_graph import FrozenGraph
from streamcrit.compute.work import Work
from streamcrit.protocol.ops import Reply, Request


def answer(request: Request, graph: FrozenGraph, work: Work) -> Reply:
    found = articulations(graph, work)
    count = sum(each.cut_count for each in found)
    top = count if request["top"] is None else min(request["top"], count)
    rows = ranking.rows(graph, [each.cuts for each in found], top, {"score": 0.0}, tolerance=0)
    nodes = [{"node": row["node"], "pairs_lost": int(row["score"])} for row in rows]
    return {"count": count, "nodes": nodes}
