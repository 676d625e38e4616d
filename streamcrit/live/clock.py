"""Setting the clock back, after the machine's own time was wrong.

The graph stays as it is. What each integral gained in the time that is taken back is not known, so
it shrinks with its span and keeps its mean. A deadline keeps the time that it had left.
"""

import numpy as np

from streamcrit.kernels.jit import Floats
from streamcrit.live.arrays import DOWN
from streamcrit.live.graph import LiveGraph


def set_clock_back(graph: LiveGraph, time: float) -> None:
    graph.show(0.0, rewind=True)
    tables, state, clock = graph.tables, graph.state, graph.time

    def share_left(since: Floats) -> Floats:
        left: Floats = np.zeros(len(since))
        return np.divide(time - since, clock - since, out=left, where=since < time)

    before = graph.excerpt_all().nodes
    integral = before.integral * share_left(before.since)
    tables.nodes["delta"][before.record] = integral
    tables.nodes["delta_low"][before.record] = 0.0
    state.reach_integral -= before.integral.sum() - integral.sum()

    fragments = tables.fragments[: state.fragment_end]
    fragments["partial"] = fragments["partial_low"] = 0.0
    fragments["settled"] = time
    if state.described:
        members, services = tables.node_service, tables.fragment_service[: state.fragment_end]
        members["delta"][before.record] = before.served_time * share_left(before.since)
        members["delta_low"][before.record] = 0.0
        services["partial"] = services["partial_low"] = 0.0
        services["settled"] = time
        for times in (members["lost"][: state.node_end], services["lost"]):
            np.minimum(times, time, out=times)
    # Frozen components hold times, so each needs a new version.
    fragments["version"] += state.version
    state.version *= 2

    nodes, links = tables.nodes[: state.node_end], tables.links[: state.link_end]
    down = links["state"] == DOWN
    downtime = (links["downtime"] + down * clock) * share_left(links["first_seen"])
    links["downtime"] = downtime - down * time
    for times in (nodes["since"], nodes["reported"], links["first_seen"], links["reported"]):
        np.minimum(times, time, out=times)
    tables.deadlines["key"][1 : tables.deadlines[0].entry + 1] -= clock - time
    graph.former.set_clock_back(time)
    state.clock = state.time = state.horizon = time
