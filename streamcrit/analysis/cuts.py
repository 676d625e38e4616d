"""The single points of failure: nodes whose loss alone separates pairs of other nodes."""

from streamcrit.analysis import ranking
from streamcrit.analysis.frozen import FrozenGraph
from streamcrit.analysis.weak_points import weak_points
from streamcrit.analysis.work import Work
from streamcrit.protocol import Reply, Request


def answer(request: Request, graph: FrozenGraph, work: Work) -> Reply:
    found = weak_points(graph, work)
    count = sum(each.cut_count for each in found)
    top = count if request["top"] is None else min(request["top"], count)
    rows = ranking.rows(graph, [each.cuts for each in found], top, {"score": 0.0}, tolerance=0)
    nodes = [{"node": row["node"], "pairs_lost": int(row["score"])} for row in rows]
    return {"count": count, "nodes": nodes}
