"""Recording the past. The thread that owns the engine records and seals; any may do the rest."""

import math
import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import msgpack

from streamcrit.engine.change import Change
from streamcrit.engine.checkpoint import Checkpoint
from streamcrit.engine.history import blocks
from streamcrit.engine.history.segments import (
    DAY,
    SEGMENT_SHARE,
    Concatenated,
    InMemory,
    Reset,
    Retention,
    Segment,
    earliest,
    retained,
    size,
)
from streamcrit.live.apply import TICK
from streamcrit.live.batch import Batch

# Batches are joined until a block has this many events, or this many of them.
_BLOCK_EVENTS, _BLOCK_BATCHES = 4096, 1024
_SEGMENT_EVENTS = 1_000_000
# For each node and each link.
CHECKPOINT_BYTES = 50


class History:
    """It starts after `segments`, the last of which is empty. By default, at an empty engine."""

    def __init__(self, retention: Retention, segments: Sequence[Segment] = ()) -> None:
        self.retention = retention
        self.enabled = all(retention)
        self._lock = threading.Lock()
        self._set(segments or [Segment(0, math.inf, InMemory({}))])
        self.position = self._segments[-1].start
        # When the latest write arrived that did not move the clock.
        self._arrived = 0.0
        # Of the last segment: its writes, its blocks, and the batches that are yet to be joined.
        self._writes: list[bytes] = []
        self._blocks: dict[str, bytes] = {}
        self._batches: list[Change] = []
        self._open_nbytes = self._batches_nbytes = 0
        self._batches_start, self._batches_clock = self.position, 0.0

    @classmethod
    def unknown(cls, retention: Retention) -> "History":
        """For an engine with a past that was not recorded. It starts at the next checkpoint."""
        return cls(retention, [Segment(1, math.inf)])

    @classmethod
    def unlimited(cls, since: float = math.inf) -> "History":
        """For an empty engine, to keep all. It starts at `since`, or else at the first event."""
        return cls(Retention(math.inf, sys.maxsize), [Segment(0, since, InMemory({}))])

    @property
    def since(self) -> float | None:
        """The earliest time that can be asked about."""
        return self._since if self.enabled else None

    @property
    def nbytes(self) -> int:
        return self._nbytes + self._open_nbytes + self._batches_nbytes

    @property
    def segments(self) -> tuple[Segment, ...]:
        """The last lacks its events."""
        return self._segments

    @property
    def keeps_writes(self) -> bool:
        return self._segments[-1].writes_start is not None

    def keep_writes(self) -> None:
        """From here to the end of the segment, `record_write` follows each other record."""
        if not self.keeps_writes:
            self._end_block()
            self._change_last(writes_start=self.position)

    def record_write(self, change: Change, clock: float) -> None:
        entry = msgpack.packb((self.position, max(change.now, clock), change.to_bytes()))
        self._writes.append(entry)
        self._open_nbytes += len(entry)

    def record(
        self, batches: list[Change], clock: float, now: float, counts: Mapping[str, float]
    ) -> None:
        """Note the batches that a write applied from the time `clock` on, and its `counts`.

        Those are the further columns of `blocks`, but EXTRA_SEQ is all that `seq` gained.
        """
        if not batches:
            if not any(counts.values()):
                return
            self._arrived = max(now, clock)
            batches = [Change(Batch.naming(TICK, [("", "", "")], clock), 0.0)]
            counts = {**counts, blocks.ARRIVED: self._arrived}
        events = sum(each.events for each in batches)
        counts = {**counts, blocks.EXTRA_SEQ: counts[blocks.EXTRA_SEQ] - events}
        batches[-1] = blocks.with_columns(batches[-1], counts)
        if not (clock or self._segments[-1].start):
            first = counts.get(blocks.ARRIVED) or float(blocks.effect_times(batches[0], clock)[0])
            if first < self._segments[-1].time:
                self._change_last(time=first)
        if events >= _BLOCK_EVENTS:
            self._end_block()
        if not self._batches:
            self._batches_start, self._batches_clock = self.position, clock
        self._batches += batches
        self._batches_nbytes += sum(map(blocks.nbytes, batches))
        self.position += events
        filled = self.position - self._batches_start
        if filled >= _BLOCK_EVENTS or len(self._batches) >= _BLOCK_BATCHES:
            self._end_block()

    def record_reset(self, time: float) -> None:
        self._end_block()
        self.position += 1
        self._arrived = min(self._arrived, time)
        self._add_block(Change(Batch.of([]), time, reset_clock=True))
        self._change_last(resets=(*self._segments[-1].resets, Reset(self.position, time)))

    def wants_checkpoint(self, clock: float, records: int) -> bool:
        """Whether the last segment should end, given the number of nodes and links."""
        last = self._segments[-1]
        events, nbytes = self.position - last.start, self.nbytes - self._nbytes
        # A feed's report is one event, however long it is.
        worth_a_copy = events > records // 8 or nbytes > records * CHECKPOINT_BYTES
        return worth_a_copy and (
            events >= _SEGMENT_EVENTS
            or nbytes >= SEGMENT_SHARE * self.retention.nbytes
            or clock - last.time >= SEGMENT_SHARE * self.retention.days * DAY
        )

    def seal(self, clock: float, now: float = 0) -> Segment:
        """Start and return a segment for a checkpoint of the present, which is to be attached.

        If there is no history yet, it will start at `now`, or at the clock if that is later.
        """
        self._end_block()
        since = now if self.since is None else self.since
        time = max(clock, self._arrived, since) if self.position else math.inf
        with self._lock:
            *closed, last = self._segments
            if self._blocks:
                closed.append(self._filled(last))
            if self._blocks or not last.checkpoint:
                last = Segment(self.position, time)
            self._writes, self._blocks, self._open_nbytes = [], {}, 0
            self._set([*closed, last])
        return last

    def checkpoint_in_memory(
        self, save: Callable[[], Checkpoint], clock: float, records: int
    ) -> None:
        """Seal, attach and trim. A graph of too many nodes and links gets no checkpoint."""
        start = self.seal(clock).start
        if 2 * records * CHECKPOINT_BYTES <= self.retention.nbytes:
            with suppress(MemoryError, OSError, RuntimeError):  # The write itself has succeeded.
                sections = {name: bytes(section) for name, section in save().sections()}
                self.attach(start, checkpoint=InMemory(sections))
        self.trim()

    def attach(self, start: int, **parts: Any) -> None:
        """Give the segment at that position these parts, in place of any that it has."""
        self.revise(
            lambda segment: replace(segment, **parts) if segment.start == start else segment
        )

    def revise(self, revised: Callable[[Segment], Segment]) -> None:
        with self._lock:
            self._set(list(map(revised, self._segments)))

    def trim(self) -> None:
        """Forget what is too old, too much, or of no use without a part that is missing."""
        with self._lock:
            self._set(retained(self._segments, self.retention))

    def view(self) -> tuple[Segment, ...]:
        """All that has been recorded, as segments that will not change."""
        self._end_block()
        *closed, last = self._segments
        return (*closed, self._filled(last))

    def _filled(self, last: Segment) -> Segment:
        writes = None if last.writes_start is None else Concatenated("writes", self._writes)
        return replace(last, events=InMemory(dict(self._blocks)), writes=writes)

    def _set(self, segments: Sequence[Segment]) -> None:
        self._segments = tuple(segments)
        self._since, self._nbytes = earliest(segments), size(segments)

    def _change_last(self, **members: Any) -> None:
        with self._lock:
            *closed, last = self._segments
            self._set([*closed, replace(last, **members)])

    def _end_block(self) -> None:
        if self._batches:
            self._add_block(blocks.join(self._batches, self._batches_clock))
            self._batches, self._batches_nbytes = [], 0

    def _add_block(self, block: Change) -> None:
        record = self._blocks[str(self.position)] = block.to_bytes()
        self._open_nbytes += len(record)
