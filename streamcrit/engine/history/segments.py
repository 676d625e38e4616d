"""The history as a row of segments, and which of them to keep."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

from streamcrit.live.columns import Buffer

DAY = 86_400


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

    @property
    def parts(self) -> list[Part]:
        return [part for part in (self.checkpoint, self.events) if part]


def earliest(segments: Sequence[Segment]) -> float | None:
    """The first time that can be answered for, if there is one."""
    if not (usable := _from_a_checkpoint(segments)):
        return None
    return min([usable[0].time, *(reset.time for each in usable for reset in each.resets)])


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

    room = retention.nbytes - size([replace(newest, events=closed[-1].events)])  # For the next.
    while len(kept) > 1 and size(kept) > room:
        kept = _with_fewer_checkpoints(kept, room // 2) or _from_a_checkpoint(kept[1:]) or [newest]
    return kept


def _from_a_checkpoint(segments: Sequence[Segment]) -> list[Segment]:
    first = next((place for place, each in enumerate(segments) if each.checkpoint), len(segments))
    return list(segments[first:])


def _with_fewer_checkpoints(segments: list[Segment], room: int) -> list[Segment] | None:
    """Without the checkpoint that spares the least replay, if they take more than `room`."""
    having = [each for each in segments if each.checkpoint]
    if len(having) < 3 or size([replace(each, events=None) for each in having]) <= room:
        return None
    spare = min(range(1, len(having) - 1), key=lambda n: having[n + 1].start - having[n - 1].start)
    return [replace(each, checkpoint=None) if each is having[spare] else each for each in segments]
