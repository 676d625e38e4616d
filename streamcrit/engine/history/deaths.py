"""The nodes that the feeds took for dead, so that what their links cut off is one incident.

A dead router's links are reported one by one, and it is blamed only after the second.
"""

from bisect import bisect_right
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from streamcrit.compute.work import Work
from streamcrit.engine.history import blocks
from streamcrit.engine.history.replay import Past
from streamcrit.kernels.jit import Bools, Floats
from streamcrit.kernels.texts import Texts
from streamcrit.live.apply import NODE_DOWN
from streamcrit.observations.evidence import SUSPECT_SECONDS
from streamcrit.observations.outbox import FAILED


class Death(NamedTuple):
    """Its first link failed at `since`, and it was taken for dead at `blamed`."""

    since: float
    blamed: float
    node: str


class Deaths:
    def __init__(self, past: Past, position: int, until: float, work: Work) -> None:
        """Those after a position in the history that began by the time `until`."""
        found, reported = [], [np.zeros(0)]
        fed = any(segment.writes_start is not None for segment in past.segments)
        for _, block in past.blocks(position) if fed else ():
            work.check()
            batch, times = block.batch, blocks.effect_times(block, 0.0)
            since = batch.numbers.get(FAILED, np.zeros(0))
            marked = np.flatnonzero(~np.isnan(since))
            reported.append(times[marked])
            for place in marked[batch.op[marked] == NODE_DOWN].tolist():
                found.append(Death(since.item(place), times.item(place), batch.texts[place]))
            if len(times) and times[0] > until + SUSPECT_SECONDS and not past.resets:
                break
        found.sort()
        self._reported = set(np.concatenate(reported).tolist())
        self._of: defaultdict[str, list[Death]] = defaultdict(list)
        for death in found:
            self._of[death.node].append(death)
        self._starts = np.array([death.since for death in found])
        self._ends = np.maximum.accumulate([-np.inf, *(death.blamed for death in found)])

    def during(self, times: Floats) -> Bools:
        """Which times lie between the first sign of some death and its blame."""
        within: Bools = times <= self._ends[np.searchsorted(self._starts, times, "right")]
        return within

    def explain(self, cause: dict[str, Any], t: float, lost: Texts) -> dict[str, Any]:
        """An incident's cause. If feeds saw only one link fail, it may have been its far node."""
        if death := self.behind(cause, t):
            return {"op": "node_down", "node": death.node}
        if cause["op"] == "down" and t in self._reported:
            far = lost.hashes()[:, None] == Texts.pack([cause["u"], cause["v"]]).hashes()
            for end in np.flatnonzero(far.any(axis=0)).tolist():
                return cause | {"or_node": cause["uv"[end]]}
        return cause

    def behind(self, cause: dict[str, Any], t: float) -> Death | None:
        """The death that an event was part of. Of both ends of a link, the one blamed last."""
        found = []
        for node in map(cause.get, ("node", "u", "v")) if cause["op"].endswith("down") else ():
            own = self._of.get(node or "", [])
            begun = own[: bisect_right(own, t, key=lambda death: death.since)]
            found += [death for death in begun[-1:] if t <= death.blamed]
        return max(found, key=lambda death: death.blamed, default=None)
