"""Blocks: runs of events as the live graph got them, each a `Change` that holds only a batch.

Small batches are joined, so that replaying a month takes no Python for each of them. Further
columns say how the counts in `status` moved, where the events themselves do not show it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from streamcrit.engine.change import Change
from streamcrit.kernels.jit import Floats
from streamcrit.kernels.texts import Texts
from streamcrit.live.batch import TEXTS, Batch

EXTRA_SEQ, EXTRA_STALE, FUTURE = "extra_seq", "extra_stale", "future"
# When a write arrived that changed nothing but these counts, such as a feed's heartbeat. It did
# not move the clock, and is recorded as a tick at the clock.
ARRIVED = "arrived"
_COUNTS = (ARRIVED, EXTRA_SEQ, EXTRA_STALE, FUTURE)


def effect_times(block: Change, clock: float) -> Floats:
    """When each event takes effect, if the clock stands at `clock` before the first."""
    return _reached(_column(block.batch, "t"), block.now, clock)


def with_columns(block: Change, values: Mapping[str, float]) -> Change:
    """The block with those of these values that are not zero, for its last event."""
    given = {name: value for name, value in values.items() if value}
    if not given:
        return block
    absent = np.full(block.events - 1, np.nan)
    numbers = {name: np.append(absent, value) for name, value in given.items()}
    return Change(replace(block.batch, numbers=block.batch.numbers | numbers), block.now)


def nbytes(block: Change) -> int:
    """About what it takes as part of a record."""
    columns = len(block.batch.numbers.keys() | {"t"})
    return len(block.batch.texts.data) + block.events * (1 + 2 * len(TEXTS) + 8 * columns)


def counts(batch: Batch) -> Floats:
    """A row for each event that has further columns: when it counts, and what it adds."""
    if batch.numbers.keys().isdisjoint(_COUNTS):
        return np.zeros((0, len(_COUNTS)))
    rows = np.nan_to_num(np.stack([_column(batch, name) for name in _COUNTS], axis=1))
    rows[:, 1] += rows[:, 0] > 0  # Such a tick itself counts only once it has arrived.
    some: Floats = rows[rows.any(axis=1)]
    return some


def join(blocks: Sequence[Change], clock: float) -> Change:
    """One block with the effect of all, if the clock stands at `clock` before the first."""
    if len(blocks) == 1:
        return blocks[0]
    batches = [block.batch for block in blocks]
    sizes = np.array([len(batch) for batch in batches])
    starts = np.cumsum(sizes) - sizes

    # Each batch has its own run of `u`, of `v` and of `key`.
    first_text = np.arange(sizes.sum()) + (len(TEXTS) - 1) * np.repeat(starts, sizes)
    order = first_text + np.arange(len(TEXTS))[:, None] * np.repeat(sizes, sizes)
    texts = Texts.concatenate([batch.texts for batch in batches]).take(order.ravel())

    names = {"t"}.union(*(batch.numbers for batch in batches))
    numbers = {name: np.concatenate([_column(each, name) for each in batches]) for name in names}
    t, now = numbers["t"], np.repeat([block.now for block in blocks], sizes)
    numbers["t"] = np.where(np.isnan(t), _reached(t, now, clock), t)

    objects = {
        start + place: given
        for start, batch in zip(starts.tolist(), batches, strict=True)
        for place, given in batch.objects.items()
    }
    return Change(
        Batch(np.concatenate([each.op for each in batches]), texts, numbers, objects), 0.0
    )


def _column(batch: Batch, name: str) -> Floats:
    return batch.numbers[name] if name in batch.numbers else np.full(len(batch), np.nan)


def _reached(t: Floats, now: float | Floats, clock: float) -> Floats:
    times: Floats = np.maximum.accumulate(np.where(np.isnan(t), now, t))
    return np.maximum(times, clock)
