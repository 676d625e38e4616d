"""Rebuilding the graph as it was at some time."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from streamcrit.compute.work import Work
from streamcrit.engine.change import Change
from streamcrit.engine.history import blocks
from streamcrit.engine.history.past_names import PastNames
from streamcrit.engine.history.segments import Reset, Segment
from streamcrit.engine.maintenance.calendar import Calendar
from streamcrit.engine.state import State
from streamcrit.live.batch import Batch
from streamcrit.protocol.limits import Limits


@dataclass(frozen=True)
class Past:
    """The history as it stood when a request came."""

    segments: Sequence[Segment]
    limits: Limits
    names: PastNames
    calendar: Calendar

    @property
    def resets(self) -> list[Reset]:
        return [reset for segment in self.segments for reset in segment.resets]

    def blocks(self, position: int) -> Iterator[tuple[int, Change]]:
        """Each block that ends after `position`, with the position at which it ends."""
        ends = [*(segment.start for segment in self.segments[1:]), math.inf]
        for segment, segment_end in zip(self.segments, ends, strict=True):
            if segment_end > position and segment.events:
                for end, record in segment.events.read().items():
                    if int(end) > position:
                        yield int(end), Change.from_bytes(record)


class Replay:
    """A state that is moved through the past. It goes on from where it is, if it can."""

    state: State

    def __init__(self) -> None:
        self.position = -1
        self._time = 0.0
        # Rows of `blocks.counts` for writes that are behind the position, but arrived later.
        self._uncounted = blocks.counts(Batch.of([]))

    def seek(self, past: Past, time: float, work: Work, before_reset: bool = False) -> State:
        """The state at `time`. The clock may have been set back to just that time."""
        work.check()
        self.start(past, time, before_reset)
        for _ in self.steps(past, time, work, before_reset):
            pass
        return self.state

    def start(self, past: Past, time: float, before_reset: bool = False) -> State:
        """Go to the last checkpoint that leads to `time`, unless the state is already nearer."""
        floor, ceiling = resets_around(past.resets, time, before_reset)

        def leads_there(position: int, since: float) -> bool:
            return position < floor or (position < ceiling and since <= time)

        bases = [each for each in past.segments if each.checkpoint]
        base = next((each for each in bases[::-1] if leads_there(each.start, each.time)), bases[0])
        if self.position < base.start or not leads_there(self.position, self._time):
            assert base.checkpoint
            sections = base.checkpoint.read()
            self.state = State.load(sections, past.limits) if sections else State(past.limits)
            self.position, self._uncounted = base.start, self._uncounted[:0]
        return self.state

    def steps(
        self, past: Past, time: float, work: Work, before_reset: bool = False
    ) -> Iterator[int]:
        """Go on to `time` without skipping any event. It yields the position before each block."""
        floor, _ = resets_around(past.resets, time, before_reset)
        for end, block in past.blocks(self.position):
            work.check()
            yield self.position
            if block.reset_clock and end <= floor:
                self.state.writer.commit(block)
                self._count(math.inf)
                self.position = end
            elif not block.reset_clock:
                self._apply(block, end, time if end > floor else math.inf)
            if self.position < end:
                break
        self._count(time)
        self.state.graph.show(time)
        self._time = time

    def _apply(self, block: Change, end: int, time: float) -> None:
        """Apply what is left of a block, as far as it takes effect by `time`."""
        graph, batch = self.state.graph, block.batch
        first = len(batch) - (end - self.position)
        times = blocks.effect_times(block, float(graph.state.clock))
        last = int(np.searchsorted(times, time, "right"))
        if last <= first:
            return
        if last - first < len(batch):
            batch = batch.take(np.arange(first, last))
        graph.apply(batch, block.now)
        self.position += len(batch)
        counts = blocks.counts(batch)
        self.state.writer.seq += len(batch) - int(np.count_nonzero(counts[:, 0]))
        self._uncounted = np.concatenate((self._uncounted, counts))
        self._count(float(graph.state.clock))

    def _count(self, time: float) -> None:
        due = self._uncounted[:, 0] <= time
        seq, stale, future = map(int, self._uncounted[due, 1:].sum(axis=0))
        self._uncounted = self._uncounted[~due]
        self.state.writer.seq += seq
        self.state.writer.future += future
        self.state.graph.state.stale += stale


def resets_around(
    resets: Sequence[Reset], time: float, before_reset: bool = False
) -> tuple[int, float]:
    """The positions after the last reset that had happened by `time`, and after the next one."""
    past = [each for each in resets if each.time < time or (each.time == time and not before_reset)]
    floor = past[-1].end if past else 0
    return floor, next((each.end for each in resets if each.end > floor), math.inf)
