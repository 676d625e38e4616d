"""Blocks: runs of events as the live graph got them, each a `Change` that holds only a batch.

Small batches are joined, so that replaying a month takes no Python for each of them. Two further
columns say how `seq` and `future` moved, where that is not by one and zero for each event.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from streamcrit.engine.change import Change
from streamcrit.kernels.jit import Floats
from streamcrit.kernels.texts import Texts
from streamcrit.live.batch import TEXTS, Batch

EXTRA_SEQ, FUTURE = "extra_seq", "future"


def effect_times(block: Change, clock: float) -> Floats:
    """When each event takes effect, if the clock stands at `clock` before the first."""
    return _reached(_column(block.batch, "t"), block.now, clock)


def with_count(block: Change, name: str, count: int) -> Change:
    """The block with `count` in the column `name` of its last event."""
    if not count:
        return block
    column = np.zeros(block.events)
    column[-1] = count
    return replace(block, batch=replace(block.batch, numbers=block.batch.numbers | {name: column}))


def nbytes(block: Change) -> int:
    """About what it takes as part of a record."""
    columns = len(block.batch.numbers.keys() | {"t"})
    return len(block.batch.texts.data) + block.events * (1 + 2 * len(TEXTS) + 8 * columns)


def total(batch: Batch, name: str) -> int:
    return int(np.nansum(batch.numbers[name])) if name in batch.numbers else 0


def join(blocks: Sequence[Change], clock: float) -> Change:
    """One block with the effect of all, if the clock stands at `clock` before the first."""
    if len(blocks) == 1:
        return blocks[0]
    batches = [block.batch for block in blocks]
    counts = np.array([len(batch) for batch in batches])
    starts = np.cumsum(counts) - counts

    # Each batch has its own run of `u`, of `v` and of `key`.
    first_text = np.arange(counts.sum()) + (len(TEXTS) - 1) * np.repeat(starts, counts)
    order = first_text + np.arange(len(TEXTS))[:, None] * np.repeat(counts, counts)
    texts = Texts.concatenate([batch.texts for batch in batches]).take(order.ravel())

    names = {"t"}.union(*(batch.numbers for batch in batches))
    numbers = {name: np.concatenate([_column(each, name) for each in batches]) for name in names}
    t, now = numbers["t"], np.repeat([block.now for block in blocks], counts)
    numbers["t"] = np.where(np.isnan(t), _reached(t, now, clock), t)

    looks = {
        start + place: look
        for start, batch in zip(starts.tolist(), batches, strict=True)
        for place, look in batch.looks.items()
    }
    return Change(Batch(np.concatenate([each.op for each in batches]), texts, numbers, looks), 0.0)


def section(batch: Batch, start: int, end: int) -> Batch:
    """The events from `start` up to `end`."""
    if end - start == len(batch):
        return batch
    runs = (part * len(batch) for part in range(len(TEXTS)))
    return Batch(
        batch.op[start:end],
        Texts.concatenate([batch.texts.section(run + start, run + end) for run in runs]),
        {name: column[start:end] for name, column in batch.numbers.items()},
        {place - start: look for place, look in batch.looks.items() if start <= place < end},
    )


def _column(batch: Batch, name: str) -> Floats:
    return batch.numbers[name] if name in batch.numbers else np.full(len(batch), np.nan)


def _reached(t: Floats, now: float | Floats, clock: float) -> Floats:
    times: Floats = np.maximum.accumulate(np.where(np.isnan(t), now, t))
    return np.maximum(times, clock)
