"""The ring of splits and merges as plain values for a checkpoint, and back."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from streamcrit.kernels.texts import Texts
from streamcrit.live.arrays import spans_of
from streamcrit.live.graph import LiveGraph


def capture(graph: LiveGraph) -> tuple[int, list[dict[str, Any]]]:
    """Their count, and the latest, newest first. Expiries past the clock will be recorded again."""
    listed = graph.changes(None, True)
    kept = [change for change in listed if change["t"] <= graph.state.clock]
    return int(graph.state.changes) - (len(listed) - len(kept)), kept


def restore(graph: LiveGraph, count: int, changes: Sequence[Mapping[str, Any]]) -> None:
    names = Texts.pack([change[end] or "" for end in "uv" for change in changes])
    graph.reserve(0, 0, len(names.data))
    state, ring = graph.state, graph.tables.changes
    graph.tables.text[state.text_end :][: len(names.data)] = names.data
    places = (count - 1 - np.arange(len(changes))) % len(ring)
    ring["u"][places], ring["v"][places] = spans_of(names, int(state.text_end)).reshape(2, -1)
    ring["split"][places] = [change["kind"] == "split" for change in changes]
    for name in ("t", "first", "parts", "nodes", "pairs"):
        ring[name][places] = [change[name] for change in changes]
    state.text_end += len(names.data)
    state.changes = count
