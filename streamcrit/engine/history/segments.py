"""The history as a row of segments, and which of them to keep."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

from streamcrit.live.columns import Buffer

DAY = 86_400
# A segment ends once it has this share of the days or of the bytes, so that both can be kept to.
SEGMENT_SHARE = 1 / 16


class Retention(NamedTuple):
    """How much of the past to keep. If either is zero, none."""

    days: float
    nbytes: int


class Part(Protocol):
    """Named byte strings that never change, in memory or in a file."""

    @property
    def nbytes(self) -> int: ...

    def read(self) -> Mapping[str, Buffer]: ...


class InMemory:
    def __init__(self, sections: Mapping[str, Buffer]) -> None:
        self._sections = sections
        self.nbytes = sum(map(len, sections.values()))

    def read(self) -> Mapping[str, Buffer]:
        return self._sections


class Concatenated:
    """The same, for one section that is still in pieces."""

    def __init__(self, name: str, pieces: Sequence[bytes]) -> None:
        self._name, self._pieces = name, tuple(pieces)
        self.nbytes = sum(map(len, pieces))

    def read(self) -> Mapping[str, Buffer]:
        return {self._name: b"".join(self._pieces)}


class Reset(NamedTuple):
    """The clock was set back to `time`. That takes one position, which ends at `end`."""

    end: int
    time: float


@dataclass(frozen=True)
class Segment:
    """The events from position `start` to the next segment's, and perhaps the state before them."""

    start: int
    # The earliest time that a replay from its checkpoint can answer for.
    time: float
    # One without sections stands for an empty engine.
    checkpoint: Part | None = None
    # Each block, under the position at which it ends.
    events: Part | None = None
    resets: tuple[Reset, ...] = ()
    # From this position on, `sources` needs whole writes. These may have been given up for room.
    writes_start: int | None = None
    writes: Part | None = None

    @property
    def parts(self) -> list[Part]:
        return [part for part in (self.checkpoint, self.events, self.writes) if part]


def earliest(segments: Sequence[Segment]) -> float | None:
    """The first time that can be answered for, if there is one."""
    if not (usable := _from_a_checkpoint(segments)):
        return None
    time = min([usable[0].time, *(reset.time for each in usable for reset in each.resets)])
    return None if time == math.inf else time


def size(segments: Sequence[Segment]) -> int:
    return sum(part.nbytes for segment in segments for part in segment.parts)


def retained(segments: Sequence[Segment], retention: Retention) -> list[Segment]:
    """What to keep of `segments`. The last, which is still being filled, always stays."""
    *closed, newest = segments
    holes = [place + 1 for place, segment in enumerate(closed) if not segment.events]
    kept = _from_a_checkpoint(segments[max(holes, default=0) :]) or [newest]
    if len(kept) == 1:
        return kept

    # Age counts from the checkpoint before last, so one jump of a wrong clock deletes nothing.
    horizon = kept[-2].time - retention.days * DAY
    old = [place for place, each in enumerate(kept) if each.checkpoint and each.time <= horizon]
    kept = kept[max(old, default=0) :]

    kept = _without_a_needless_checkpoint(kept, retention)
    # The next segment may be as large as the last.
    room = retention.nbytes - size([replace(closed[-1], checkpoint=newest.checkpoint)])
    while len(kept) > 1 and size(kept) > room:
        kept = (
            _with_fewer_writes(kept, room // 4)
            or _with_fewer_checkpoints(kept, room // 2)
            or _from_a_checkpoint(kept[1:])
            or [newest]
        )
    return kept


def _from_a_checkpoint(segments: Sequence[Segment]) -> list[Segment]:
    first = next((place for place, each in enumerate(segments) if each.checkpoint), len(segments))
    return list(segments[first:])


def _without_a_needless_checkpoint(segments: list[Segment], retention: Retention) -> list[Segment]:
    """The last checkpoint but one goes if it is larger than all between its two neighbours.

    It stays if those are so far apart that the history could not be cut finely enough.
    """
    having = [each for each in segments if each.checkpoint]
    if len(having) < 3:
        return segments
    before, middle, after = having[-3:]
    between = [each for each in segments if before.start <= each.start < after.start]
    spared = size([replace(each, checkpoint=None) for each in between])
    if spared >= min(_nbytes(middle.checkpoint), SEGMENT_SHARE * retention.nbytes):
        return segments
    if after.time - before.time >= SEGMENT_SHARE * retention.days * DAY:
        return segments
    return _changed(segments, middle, replace(middle, checkpoint=None))


def _with_fewer_writes(segments: list[Segment], room: int) -> list[Segment] | None:
    """Without the oldest writes, if they take more than `room`."""
    having = [each for each in segments if each.writes]
    if not having or sum(_nbytes(each.writes) for each in having) <= room:
        return None
    return _changed(segments, having[0], replace(having[0], writes=None))


def _with_fewer_checkpoints(segments: list[Segment], room: int) -> list[Segment] | None:
    """Without the checkpoint that spares the least replay, if they take more than `room`."""
    having = [each for each in segments if each.checkpoint]
    if len(having) < 3 or sum(_nbytes(each.checkpoint) for each in having) <= room:
        return None
    spare = min(range(1, len(having) - 1), key=lambda n: having[n + 1].start - having[n - 1].start)
    return _changed(segments, having[spare], replace(having[spare], checkpoint=None))


def _changed(segments: list[Segment], old: Segment, new: Segment) -> list[Segment]:
    return [new if each is old else each for each in segments]


def _nbytes(part: Part | None) -> int:
    return part.nbytes if part else 0
