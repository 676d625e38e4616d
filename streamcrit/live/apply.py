"""Applying events under the rules of time.

A query under the wall clock looks past the clock without moving it. Links that expire on the way go
down, and are stacked in `expired`. If an event then arrives with a time before such a deadline,
they come up again, latest first, with time running in reverse. So asking never changes a later
answer.

The ring of changes cannot be taken back, since subscribers have read it. So a link whose expiry was
recorded as a split is *announced*: coming up and expiring again records nothing. A merge is
recorded once that split turns out not to be: a late report has kept the link up past all that
queries have seen, or has added another path.
"""

import math
from typing import NamedTuple

import numpy as np

from streamcrit.kernels.jit import Bytes, Floats, Longs, inner, kernel, subroutine
from streamcrit.live import heap, records, service
from streamcrit.live.arrays import NONE, UP, Tables
from streamcrit.live.attributes import describe_link, describe_node
from streamcrit.live.flapping import join, separate
from streamcrit.live.integrals import move_to
from streamcrit.live.lookahead import AHEAD, look_ahead
from streamcrit.live.transitions import latest_change, record_change, set_link, set_node, start_node
from streamcrit.live.union_find import touch

# These numbers are stored in the event log. WITHDRAW is a `down` for a link only if it is known.
LINK_UP, LINK_DOWN, NODE_UP, NODE_DOWN, REMOVE, TICK, WITHDRAW, DESCRIBE = range(8)
# One event, with the expiries before and after it, logs no node more often than this.
ROWS_PER_NODE = 8
# What became of an event. It is IGNORED if its node or link is unknown, and it makes none.
APPLIED, STALE, IGNORED = range(3)


class Events(NamedTuple):
    """A checked batch in columns. Absent text is empty, and an absent number is NaN."""

    op: Bytes
    # Every `u`, then every `v`, then every `key`, as the two arrays of a `Texts`.
    text: Bytes
    starts: Longs
    t: Floats
    p: Floats
    ttl: Floats
    root: Floats
    weight: Floats
    # Numbers of `RiskSets`.
    risks: Floats


@kernel
def apply_events(
    tables: Tables,
    events: Events,
    first: int,
    now: float,
    outcomes: Bytes,
    until: float,
    rewind: bool,
) -> int:
    """Apply `events`, noting their `outcomes`, and then show the time `until` or the clock.

    An event without a time gets the later of `now` and the clock. The tables must have room.
    With `rewind`, the machine's time has gone back to `until`, so later expiries were not real.
    It starts at event `first`, and returns where to go on if the journal is full, or else NONE.
    """
    state = tables.state[0]
    guesses = np.empty((AHEAD, 3), np.int64)
    for place in range(first, len(events.op)):
        if state.logged and state.logged + ROWS_PER_NODE * (state.nodes + 2) > len(tables.journal):
            return place
        if place % AHEAD == 0:
            look_ahead(tables, events.text, events.starts, place, guesses)
        t = max(now, state.clock) if math.isnan(events.t[place]) else events.t[place]
        state.clock = max(state.clock, t)
        _seek(tables, state.clock)
        tables.expired[0].entry = 0
        outcomes[place] = APPLIED if events.op[place] == TICK else _apply(tables, events, place, t)
        if outcomes[place] == STALE:
            state.stale += 1
        elif t < state.clock:
            state.late += 1
    _seek(tables, max(until, state.clock))
    state.horizon = state.time if rewind else max(state.horizon, state.time)
    for place in range(heap.length(tables.deadlines) if rewind else 0):
        link = tables.deadlines[place + 1].entry
        if tables.announced[link].pairs:
            _take_back(tables, link)
    return NONE


@kernel
def look_up(tables: Tables, text: Bytes, starts: Longs, found: Longs) -> None:
    """Find the records of text laid out as in `Events`: every u, every v, then every link."""
    count = len(found) // 3
    for place in range(2 * count):
        found[place] = records.find_node(tables, text, starts[place], starts[place + 1])
    for place in range(2 * count, 3 * count):
        u, v = found[place - 2 * count], found[place - count]
        found[place] = NONE
        if u != NONE and v != NONE:
            found[place] = records.find_link(tables, u, v, text, starts[place], starts[place + 1])


@inner
def _seek(tables: Tables, time: float) -> None:
    """Make the tables show `time`, with exactly those links expired that are due by then."""
    due = heap.length(tables.deadlines) > 0 and tables.deadlines[1].key <= time
    if due or tables.expired[0].entry:
        _expire(tables, time)
    move_to(tables.state[0], time)


@subroutine
def _expire(tables: Tables, time: float) -> None:
    deadlines, places, expired = tables.deadlines, tables.deadline_places, tables.expired
    while True:
        top = expired[0].entry
        revive = top > 0 and expired[top].key > time
        if revive:
            link, deadline = expired[top].entry, expired[top].key
            expired[0].entry -= 1
            heap.put(deadlines, places, link, deadline)
        elif heap.length(deadlines) and deadlines[1].key <= time:
            link, deadline = deadlines[1].entry, deadlines[1].key
            expired[0].entry += 1
            expired[top + 1].entry, expired[top + 1].key = link, deadline
            heap.discard(deadlines, places, link)
        else:
            return
        move_to(tables.state[0], deadline)
        told, changes = tables.announced[link], tables.state[0].changes
        if told.pairs and not revive:
            _expire_again(tables, link)
        else:
            _set_link(tables, link, revive, not revive)
            if tables.state[0].changes > changes:
                told.nodes, told.pairs = latest_change(tables).nodes, latest_change(tables).pairs


@inner
def _apply(tables: Tables, events: Events, place: int, t: float) -> int:
    """Apply one event that was reported for time `t`, and return its outcome."""
    op, count, starts = events.op[place], len(events.op), events.starts
    of_node = starts[count + place] == starts[count + place + 1]
    make = op != REMOVE and op != WITHDRAW and (of_node or op != DESCRIBE)
    known = tables.state[0].nodes
    u = _node(tables, events, place, make)
    if of_node:
        return IGNORED if u == NONE else _apply_to_node(tables, events, place, u, t)
    v = _node(tables, events, count + place, make)
    if min(u, v) == NONE or u == v:
        return IGNORED
    start, end = starts[2 * count + place], starts[2 * count + place + 1]
    link = records.find_link(tables, u, v, events.text, start, end)
    first = link == NONE
    if first:
        if not make:
            return IGNORED
        link = records.add_link(tables, u, v, events.text, start, end)
    if op != DESCRIBE and t < tables.links[link].reported:
        return STALE
    _set_p(tables, link, events.p[place])
    describe_link(tables, link, events.risks[place])
    if op == DESCRIBE:
        return APPLIED
    tables.links[link].reported = t
    revived = tables.deadline_places[link] != 0 and tables.announced[link].pairs != 0
    _set_deadline(tables, link, events.ttl[place])
    if revived:
        _review(tables, link)
    if (tables.links[link].state == UP) != (op == LINK_UP):
        # A link to a node that this event has made is not recorded as a merge.
        changes = tables.state[0].changes
        set_link(tables, link, op == LINK_UP, tables.state[0].nodes == known)
        if first and tables.state[0].changes > changes:
            latest_change(tables).first = True
        _log_link(tables, link, op, False)
    if op == REMOVE:
        _remove_link(tables, link)
        join(tables)
    return APPLIED


@inner
def _node(tables: Tables, events: Events, place: int, make: bool) -> int:
    start, end = events.starts[place], events.starts[place + 1]
    node = records.find_node(tables, events.text, start, end)
    if node == NONE and make:
        node = records.add_node(tables, events.text, start, end)
        start_node(tables, node)
    return node


@inner
def _apply_to_node(tables: Tables, events: Events, place: int, number: int, t: float) -> int:
    op, node = events.op[place], tables.nodes[number]
    if op != DESCRIBE and t < node.reported:
        return STALE
    if op in (NODE_UP, DESCRIBE):
        describe_node(tables, number, events.root[place], events.weight[place], events.risks[place])
    if op != DESCRIBE:
        node.reported = t
        set_node(tables, number, op == NODE_UP)
    name = node.name
    if op == REMOVE:
        while node.first_half != NONE:
            _remove_link(tables, node.first_half >> 1)
        join(tables)
        if tables.state[0].described:
            service.before_forgetting(tables, number)
        records.forget_node(tables, number)
    _log_cause(tables, op, False, name, 0, 0)
    return APPLIED


@inner
def _log_link(tables: Tables, link: int, op: int, expired: bool) -> None:
    if tables.state[0].logged:
        u, v = records.ends(tables.halves, link)
        key = tables.links[link].key
        _log_cause(tables, op, expired, tables.nodes[u].name, tables.nodes[v].name, key)


@inner
def _log_cause(tables: Tables, op: int, expired: bool, u: int, v: int, key: int) -> None:
    """Say what caused the rows of the journal that have no cause yet."""
    state = tables.state[0]
    state.causes += 1
    place = state.logged - 1
    while place >= 0 and tables.journal[place].cause == NONE:
        row = tables.journal[place]
        row.cause, row.op, row.expired = state.causes, op, expired
        row.u, row.v, row.key = u, v, key
        place -= 1


@inner
def _set_deadline(tables: Tables, link: int, ttl: float) -> None:
    """Each report replaces a link's deadline."""
    if math.isnan(ttl):
        heap.discard(tables.deadlines, tables.deadline_places, link)
    else:
        if not tables.deadline_places[link] and tables.announced[link].pairs:
            tables.announced[link].pairs = 0
        heap.put(tables.deadlines, tables.deadline_places, link, tables.state[0].time + ttl)


@inner
def _set_p(tables: Tables, link: int, p: float) -> None:
    """A link's own `p` stays until another is given."""
    own = tables.own_p[link]
    if not math.isnan(p) and not (own.given and own.p == p):
        own.given, own.p = True, p
        tables.state[0].epoch += 1
        if tables.links[link].working:
            touch(tables, tables.halves[2 * link].far)


@subroutine
def _review(tables: Tables, link: int) -> None:
    """Take an announced link down, unless queries have seen its new deadline pass too."""
    place = tables.deadline_places[link]
    if not place or tables.deadlines[place].key > tables.state[0].horizon:
        _expire_again(tables, link)
        tables.announced[link].pairs = 0


@subroutine
def _take_back(tables: Tables, link: int) -> None:
    """Leave an announced link up, and record the merge."""
    _expire_again(tables, link)
    tables.announced[link].pairs = 0
    _set_link(tables, link, True, True)


@subroutine
def _expire_again(tables: Tables, link: int) -> None:
    """Take an announced link down. If that no longer splits anything, record a merge."""
    state, told = tables.state[0], tables.announced[link]
    working, components = tables.links[link].working, state.components
    _set_link(tables, link, False, False)
    if working and state.components == components:
        u, v = records.ends(tables.halves, link)
        names = tables.nodes[u].name, tables.nodes[v].name
        record_change(tables, False, names[0], names[1], 2, told.nodes, told.pairs)
        told.pairs = 0


@subroutine
def _set_link(tables: Tables, link: int, up: bool, announce: bool) -> None:
    """One copy of `set_link` for all of expiry, which is compiled sooner than one for each use."""
    set_link(tables, link, up, announce)
    _log_link(tables, link, LINK_UP if up else LINK_DOWN, not up)


@subroutine
def _remove_link(tables: Tables, link: int) -> None:
    """Forget a link that does not work. A `join` must follow, to drop it if it is flapping."""
    heap.discard(tables.deadlines, tables.deadline_places, link)
    if tables.links[link].flapping:
        separate(tables)
        tables.links[link].flapping = False
    records.forget_link(tables, link)
