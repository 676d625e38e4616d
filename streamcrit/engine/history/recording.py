"""Committing a change, and telling the history what it did."""

from typing import Any

from streamcrit.engine.change import Change
from streamcrit.engine.history import blocks
from streamcrit.engine.history.history import History
from streamcrit.engine.writes import Writer
from streamcrit.live.graph import LiveGraph


def commit_recorded(
    change: Change, writer: Writer, graph: LiveGraph, history: History
) -> dict[str, Any]:
    # As columns, these are several times quicker to read than as fields of `graph.state`.
    clocks, stales = graph.tables.state["clock"], graph.tables.state["stale"]
    before, stale = clocks.item(), stales.item()
    position, seq, future = history.position, writer.seq, writer.future
    may_match = change.match and (change.batch.has_keys or graph.has_keys)
    if change.reports or may_match or writer.observations.in_use:
        history.keep_writes()

    applied = graph.applied = []
    fields = writer.commit(change)
    graph.applied = None

    clock = clocks.item()
    counts = {
        blocks.EXTRA_SEQ: writer.seq - seq,
        blocks.EXTRA_STALE: stales.item() - stale - sum(count for *_, count in applied),
        blocks.FUTURE: writer.future - future,
    }
    history.record([Change(batch, now) for batch, now, _ in applied], before, change.now, counts)
    if clock < before:
        history.record_reset(clock)
    if history.keeps_writes and history.position > position:
        history.record_write(change, clock)
    return fields
