"""Rebuilding an engine as it was at some time."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from streamcrit.compute.work import Work
from streamcrit.engine.change import Change
from streamcrit.engine.history import blocks
from streamcrit.engine.history.segments import Reset, Segment
from streamcrit.live.batch import Batch
from streamcrit.live.columns import Buffer
from streamcrit.protocol.limits import Limits

if TYPE_CHECKING:
    from streamcrit.engine.engine import Engine

# Makes an engine of a checkpoint's sections.
Load = Callable[[Limits, Mapping[str, Buffer]], "Engine"]


@dataclass(frozen=True)
class Past:
    """The history as it stood when a request came."""

    segments: Sequence[Segment]
    limits: Limits
    load: Load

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
    """An engine that is moved through the past. It goes on from where it is, if it can."""

    engine: "Engine"

    def __init__(self) -> None:
        self._position: int | None = None
        self._time = 0.0

    def seek(self, past: Past, time: float, work: Work, before_reset: bool = False) -> "Engine":
        """The engine at `time`. The clock may have been set back to just that time."""
        floor, ceiling = _around(past.resets, time, before_reset)

        def leads_there(position: int, since: float) -> bool:
            return position < floor or (position < ceiling and since <= time)

        bases = [each for each in past.segments if each.checkpoint]
        base = next((each for each in bases[::-1] if leads_there(each.start, each.time)), bases[0])
        position = self._position
        if position is None or position < base.start or not leads_there(position, self._time):
            assert base.checkpoint
            self._position = None
            self.engine = past.load(past.limits, base.checkpoint.read())
            self._position = base.start
        for _ in self.steps(past, time, work, before_reset):
            pass
        return self.engine

    def steps(
        self, past: Past, time: float, work: Work, before_reset: bool = False
    ) -> Iterator[int]:
        """Go on to `time` without skipping any event. It yields the position before each block."""
        floor, _ = _around(past.resets, time, before_reset)
        assert self._position is not None
        position = self._position
        for end, block in past.blocks(position):
            # If anything is raised from here on, the engine may not be used again.
            self._position = None
            work.check()
            yield position
            if block.reset_clock:
                if end > floor:
                    break
                self.engine.writer.commit(block)
                position = end
                continue
            first, last = block.events - (end - position), block.events
            if end > floor:
                clock = float(self.engine.graph.state.clock)
                times = blocks.effect_times(block, clock)
                last = max(first, int(np.searchsorted(times, time, "right")))
            if last > first:
                self._apply(blocks.section(block.batch, first, last), block.now)
                position += last - first
            if position < end:
                break
        self.engine.graph.show(time)
        self._position, self._time = position, time

    def _apply(self, batch: Batch, now: float) -> None:
        self.engine.graph.apply(batch, now)
        self.engine.writer.seq += len(batch) + blocks.total(batch, blocks.EXTRA_SEQ)
        self.engine.writer.future += blocks.total(batch, blocks.FUTURE)


def _around(resets: Sequence[Reset], time: float, before_reset: bool) -> tuple[int, float]:
    """The positions after the last reset that had happened by `time`, and after the next one."""
    past = [each for each in resets if each.time < time or (each.time == time and not before_reset)]
    floor = past[-1].end if past else 0
    return floor, next((each.end for each in resets if each.end > floor), math.inf)
