"""Applying events as plain Python while their kernel, the slowest to compile, is not ready.

Each call applies a short run of events and returns where to go on, as the kernel may. The caller
comes back for the rest, so the compiled code takes over in mid-batch once it is there.
"""

from collections.abc import Callable
from functools import partial

from streamcrit.kernels.jit import Arguments, Bytes
from streamcrit.kernels.texts import Texts
from streamcrit.kernels.uncompiled import uncompiled
from streamcrit.live.apply import Events, apply_events
from streamcrit.live.arrays import NONE, Tables
from streamcrit.live.batch import TEXTS

# One event may visit every node, and expire every link that has a deadline. Beyond these numbers
# plain Python would be no quicker than the compiler, and would take a core from it.
_MOST_NODES, _MOST_DEADLINES, _MOST_EVENTS = 500_000, 20_000, 30_000
_EVENTS_A_CALL = 256


def uncompiled_apply(arguments: Arguments) -> Callable[..., int] | None:
    """What to call in place of `apply_events`, unless it is better to wait for that.

    The live graph keeps the sizes that it multiplies in 64 bits, so nothing overflows.
    """
    tables, events, *_ = arguments
    small = tables.state[0].nodes <= _MOST_NODES and tables.deadlines[0].entry <= _MOST_DEADLINES
    plain = uncompiled(apply_events, ()) if small and len(events.op) <= _MOST_EVENTS else None
    return plain and partial(_apply_some, plain)


def _apply_some(
    plain: Callable[..., int],
    tables: Tables,
    events: Events,
    first: int,
    now: float,
    outcomes: Bytes,
    until: float,
    rewind: bool,
) -> int:
    count = len(events.op)
    if count <= _EVENTS_A_CALL:
        return plain(tables, events, first, now, outcomes, until, rewind)
    end = min(first + _EVENTS_A_CALL, count)
    section = _section(events, first, end)
    place = plain(tables, section, 0, now, outcomes[first:end], until, rewind)
    if place != NONE:
        return first + place
    return end if end < count else NONE


def _section(events: Events, first: int, end: int) -> Events:
    op, text, starts, *numbers = events
    whole, offsets = Texts(text, starts), range(0, len(TEXTS) * len(op), len(op))
    texts = Texts.concatenate([whole.section(at + first, at + end) for at in offsets])
    return Events(op[first:end], texts.data, texts.starts, *(each[first:end] for each in numbers))
