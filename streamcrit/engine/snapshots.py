"""Building a snapshot: the whole graph, with its critical set and each node's LCC."""

from typing import Any

import numpy as np

from streamcrit.compute.component_cache import ComponentCache
from streamcrit.compute.frozen_graph import FrozenGraph
from streamcrit.compute.work import Work
from streamcrit.engine.listings import Listing
from streamcrit.engine.planner import Plan, estimate_bytes
from streamcrit.formats.export.snapshot import FORMAT, Snapshot
from streamcrit.live.excerpt import Excerpt
from streamcrit.live.graph import LiveGraph
from streamcrit.measures import critical, lcc
from streamcrit.protocol.limits import Limits
from streamcrit.protocol.ops import Reply, Request, check_request

# A snapshot's LCC takes the usual samples, but fewer where they would visit more links than this.
_LINK_SAMPLES = 50_000_000
_LEAST_SAMPLES = 16
_K = 10
_LEFT_OUT = ("ok", "next_maintenance")


def plan_snapshot(
    graph: LiveGraph, components: ComponentCache, status: Reply, limits: Limits
) -> Plan[Snapshot]:
    finish = components.freeze(graph, {})
    excerpt = graph.excerpt_all()
    listing = Listing(graph, excerpt)
    sampling = check_request({"op": "lcc"}, Limits())
    affordable = max(_LINK_SAMPLES // max(status["links"], 1), _LEAST_SAMPLES)
    sampling["samples"] = min(sampling["samples"], affordable, limits.samples)
    greedy = check_request({"op": "critical", "k": min(_K, limits.k)}, limits)

    def run(work: Work) -> Snapshot:
        frozen = finish()
        summary = {
            "format": FORMAT,
            **{name: value for name, value in status.items() if name not in _LEFT_OUT},
            "lcc": {name: sampling[name] for name in ("p", "samples", "seed")}
            | lcc.caveat(sampling, frozen),
            "critical": critical.answer(greedy, frozen, work),
        }
        del summary["critical"]["recomputed"]
        scores = _lcc_columns(sampling, frozen, work, excerpt, listing)
        return Snapshot(summary, lambda: listing.nodes(**scores), listing.links)

    stamp = {name: status[name] for name in ("ok", "seq", "at")}
    # A second copy of the graph is listed, a few rows at a time.
    nbytes = 2 * estimate_bytes(sampling, int(graph.state.nodes), int(graph.state.links))
    return Plan(("snapshot", stamp["seq"], stamp["at"]), stamp, run, nbytes)


def _lcc_columns(
    request: Request, frozen: FrozenGraph, work: Work, excerpt: Excerpt, listing: Listing
) -> dict[str, Any]:
    """Each node's LCC, in the order of the excerpt."""
    estimates, _ = lcc.scores(request, frozen, work)
    # Frozen components come by their first name, and their nodes by name.
    joined = listing.order[excerpt.nodes.size[listing.order] > 1]
    _, firsts, numbers = np.unique(
        excerpt.nodes.component[joined], return_index=True, return_inverse=True
    )
    places = joined[np.argsort(firsts[numbers], kind="stable")]
    columns = {name: np.zeros(len(listing.order)) for name in ("lcc", "lcc_stderr")}
    if estimates:
        columns["lcc"][places] = np.concatenate([each.score for each in estimates])
        columns["lcc_stderr"][places] = np.concatenate([each.stderr for each in estimates])
    return columns
