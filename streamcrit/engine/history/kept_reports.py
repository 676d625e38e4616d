"""Whole writes, kept beside the blocks while feeds report, for `sources` and for doubts.

From the first write of a segment that concerns the observations, all of its writes are kept. Unlike
blocks, they take Python for each one to replay, and they are the first thing to go for room.
"""

import io
import math
from collections.abc import Iterator, Sequence

import msgpack
import numpy as np

from streamcrit.compute.work import Work
from streamcrit.engine.change import Change
from streamcrit.engine.history import blocks
from streamcrit.engine.history.replay import Past, Replay, resets_around
from streamcrit.engine.history.segments import Part, Segment
from streamcrit.engine.state import State
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.values import show_time


class NoLongerKept(RequestError):
    """The reports of that time have been given up for room."""


def state_with_reports(past: Past, time: float, work: Work) -> State:
    """The state after the writes that had arrived by `time`."""
    replay, (floor, _) = Replay(), resets_around(past.resets, time)
    state = replay.start(past, time)
    ends = [*(segment.start for segment in past.segments[1:]), math.inf]
    for segment, end in zip(past.segments, ends, strict=True):
        if end <= replay.position:
            continue
        gap_end = end if segment.writes_start is None else segment.writes_start
        for position in replay.steps(past, time, work):
            if position >= gap_end:
                break
        if gap_end > segment.start:
            state.writer.observations.adopt_renames()
        if replay.position < gap_end:
            break
        if segment.writes_start is not None and not segment.writes:
            raise _no_longer_kept(past.segments)
        for position, arrived, change in _unpacked(segment.writes):
            work.check()
            if arrived > time and position > floor:
                if not change.now:
                    state.writer.commit(_until(change, time))
                return state
            state.writer.commit(change)
            replay.position = position
    return state


def _unpacked(writes: Part | None) -> Iterator[tuple[int, float, Change]]:
    packed = io.BytesIO(writes.read()["writes"] if writes else b"")
    for end, arrived, record in msgpack.Unpacker(packed, max_buffer_size=0):
        yield end, arrived, Change.from_bytes(record)


def _until(change: Change, time: float) -> Change:
    """Under the event clock, a write arrives event by event."""
    count = int(np.searchsorted(blocks.effect_times(change, 0.0), time, "right"))
    reports = {place: report for place, report in change.reports.items() if place < count}
    return Change(change.batch.take(np.arange(count)), 0.0, match=change.match, reports=reports)


def _no_longer_kept(segments: Sequence[Segment]) -> RequestError:
    gone = max(each.start for each in segments if each.writes_start is not None and not each.writes)
    later = (each.time for each in segments if each.start > gone and each.checkpoint)
    message = "the feeds' reports of that time are no longer kept"
    if (since := next(later, None)) is not None:
        message += f"; they start at {show_time(since)}"
    return NoLongerKept("bad_request", message, "at")
