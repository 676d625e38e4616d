"""The held hub: what makes a flapping node of many links cheap.

Taking a node up or down visits all its links. After doing so for a hub, we *hold* it, and keep the
totals of both its states. While nothing else changes, another flap only swaps the totals, and the
pieces *lag*: they still show the state that the hub was left in.

Integrals depend on how long each state lasted, not on the order. So `release` catches up with at
most two real flips: it runs time back by all the lag, flips the hub there, and runs time forward.
It must come before any other change, and before the nodes or pieces are read.
"""

import math

from streamcrit.kernels.jit import inner, subroutine
from streamcrit.live.integrals import largest_size, move_to
from streamcrit.live.tables import NONE, UP, Tables
from streamcrit.live.transitions import note, set_node

# Visiting a link takes about as long as this many steps of a search.
_STEPS_PER_LINK = 16


@subroutine
def flip_node(tables: Tables, node: int, up: bool) -> None:
    """Take a node up or down, if it is not already."""
    state, hold = tables.state[0], tables.hold[0]
    held = hold.active and hold.node == node
    if ((tables.nodes[node].state == UP) ^ (held and hold.lagging)) == up:
        return
    # Times with the same exponent add and subtract without rounding.
    if held and _exponent(state.time) == _exponent(hold.swapped):
        _swap_totals(tables)
        if hold.parts:
            note(tables, not up, tables.nodes[node].name, 0, hold.parts, hold.nodes, hold.pairs)
        return
    release(tables)
    if not _is_hub(tables, node):
        set_node(tables, node, up, True)
        return
    hold.largest = largest_size(tables.size_counts, state.largest)
    hold.up_nodes, hold.working_links = state.up_nodes, state.working_links
    hold.components, hold.squares = state.components, state.squares
    changes = state.changes
    set_node(tables, node, up, True)
    state.largest = largest_size(tables.size_counts, state.largest)
    change = tables.changes[changes % len(tables.changes)]
    hold.parts = change.parts if state.changes > changes else 0
    hold.nodes, hold.pairs = change.nodes, change.pairs
    hold.active, hold.node, hold.lag, hold.swapped = True, node, 0.0, state.time


@inner
def release(tables: Tables) -> None:
    """Hold no hub, so that the nodes and pieces show the truth."""
    if tables.hold[0].active:
        _catch_up(tables)


@subroutine
def _catch_up(tables: Tables) -> None:
    state, hold = tables.state[0], tables.hold[0]
    hold.active = False
    shown, lagging = tables.nodes[hold.node].state == UP, hold.lagging
    lag, swapped = hold.lag, hold.swapped
    if lagging:
        _swap_totals(tables)
    elif lag == 0:
        return
    # These have been kept right all along.
    time, high, low = state.time, state.reach_integral, state.reach_integral_low
    move_to(state, swapped - lag)
    set_node(tables, hold.node, not shown, False)
    move_to(state, swapped)
    set_node(tables, hold.node, shown ^ lagging, False)
    move_to(state, time)
    state.reach_integral, state.reach_integral_low = high, low


@inner
def _swap_totals(tables: Tables) -> None:
    state, hold = tables.state[0], tables.hold[0]
    state.up_nodes, hold.up_nodes = hold.up_nodes, state.up_nodes
    state.working_links, hold.working_links = hold.working_links, state.working_links
    state.components, hold.components = hold.components, state.components
    state.squares, hold.squares = hold.squares, state.squares
    state.largest, hold.largest = hold.largest, state.largest
    if hold.lagging:
        hold.lag += state.time - hold.swapped
    hold.lagging = not hold.lagging
    hold.swapped = state.time


@inner
def _exponent(time: float) -> int:
    return math.frexp(max(time, 1e-300))[1]


@inner
def _is_hub(tables: Tables, node: int) -> bool:
    half, cost = tables.nodes[node].first_half, 0
    while half != NONE and cost <= tables.state[0].costly:
        half, cost = tables.halves[half].next, cost + _STEPS_PER_LINK
    return bool(cost > tables.state[0].costly)
