"""The op `abandoned`: what has been down for so long that it may be gone for good.

A link or a node counts as down since the last event about it. A node also counts if it lost service
that long ago, or if all its links are abandoned. A root that is up never does.
"""

from collections.abc import Callable

import numpy as np

from streamcrit.live.graph import LiveGraph
from streamcrit.observations import Observations
from streamcrit.protocol.ops import Reply, Request


def answer(request: Request, graph: LiveGraph, observations: Observations) -> Callable[[], Reply]:
    whole, rooted = graph.excerpt_all(), bool(graph.state.roots)
    idle = observations.assess().idle if observations.in_use else {}
    latest = whole.at - request["down_for"]

    def finish() -> Reply:
        nodes, links, names, (us, vs) = whole.nodes, whole.links, whole.names, whole.ends()
        # A link may have expired after its last event. Its downtime then sets the limit.
        failed = np.where(links.up, np.inf, np.maximum(links.reported, -links.downtime))
        lost = np.where(nodes.size == 0, nodes.reported, np.inf)
        if rooted:
            lost = np.minimum(lost, np.where(~nodes.served & (nodes.lost > 0), nodes.lost, np.inf))
        rows = []
        for link in np.flatnonzero(failed <= latest).tolist():
            u, v = sorted((names[us[link]], names[vs[link]]))
            if (u, v, whole.keys[link]) in idle:
                failed[link] = np.inf
            else:
                rows.append((u, v, whole.keys[link], failed.item(link)))
        alone = np.full(len(lost), -1.0)
        for ends in (us, vs):
            np.maximum.at(alone, ends, failed)
        lost = np.minimum(lost, np.where((alone < 0) | nodes.root, np.inf, alone))
        gone = sorted((names[n], lost.item(n)) for n in np.flatnonzero(lost <= latest).tolist())
        return {
            "nodes": [{"node": node, "since": since} for node, since in gone],
            "links": [dict(zip(("u", "v", "key", "since"), r, strict=True)) for r in sorted(rows)],
        }

    return finish
