"""Taking links and nodes up and down, at the time the tables show.

Each public function leaves the fragments joined, gives every component that it changed a new
version, and records a split or merge in the ring of changes.
"""

from streamcrit.kernels.jit import Records, inner, subroutine
from streamcrit.live import heap, service
from streamcrit.live.arrays import DOWN, NONE, TOGGLES_KEPT, UP, Tables
from streamcrit.live.flapping import join, mark_flapping, separate
from streamcrit.live.integrals import add, partial_at
from streamcrit.live.records import ends
from streamcrit.live.union_find import (
    find_split,
    merge,
    new_fragment,
    resize,
    set_stable,
    split,
    touch,
)

# A node's links become flapping if its splits took this many steps for each of them.
_STEPS_PER_FLAPPING_LINK = 16


@inner
def set_link(tables: Tables, number: int, up: bool, announce: bool) -> None:
    """Change a link's state. With `announce`, record the split or merge that this makes."""
    state, nodes, link = tables.state[0], tables.nodes, tables.links[number]
    link.state = UP if up else DOWN
    link.downtime += state.time if up else -state.time
    u, v = ends(tables.halves, number)
    if nodes[u].state != UP or nodes[v].state != UP:
        return
    squares, reach = state.squares, _reach(tables, u)
    if up:
        _start_link(tables, number)
    else:
        _stop_link(tables, number)
        if not link.flapping and nodes[u].rank != nodes[v].rank:
            cost = _reattach(tables, u if nodes[u].rank > nodes[v].rank else v)
            if cost > state.costly:
                mark_flapping(tables, number, cost)
    join(tables)
    if announce and state.squares != squares:
        whole, side = max(reach, _reach(tables, u)), min(reach, _reach(tables, u))
        smaller = min(side, whole - side)
        record_change(
            tables, not up, nodes[u].name, nodes[v].name, 2, smaller, side * (whole - side)
        )


@inner
def start_node(tables: Tables, number: int) -> None:
    """Put a node that is down, and has no working links yet, in a fragment of its own."""
    node = tables.nodes[number]
    node.state = UP
    node.rank = 0.0
    node.fragment = new_fragment(tables, number)
    resize(tables, node.fragment, 1)
    tables.state[0].up_nodes += 1
    if tables.state[0].described:
        service.after_start(tables, number)


@subroutine
def set_node(tables: Tables, number: int, up: bool) -> None:
    """Take a node up or down, if it is not already."""
    state, node = tables.state[0], tables.nodes[number]
    if (node.state == UP) == up:
        return
    components, pairs = state.components, state.squares - state.up_nodes
    if up:
        largest = _largest_beside(tables, number)
        _raise_node(tables, number)
        whole = _reach(tables, number)
    else:
        whole = _reach(tables, number)
        _drop_node(tables, number)
        largest = _largest_beside(tables, number)
    parts = 1 + (components - state.components if up else state.components - components)
    if parts > 1:
        pairs = abs(state.squares - state.up_nodes - pairs) // 2
        record_change(tables, not up, node.name, 0, parts, whole - 1 - largest, pairs)


@inner
def _raise_node(tables: Tables, number: int) -> None:
    halves = tables.halves
    start_node(tables, number)
    half = tables.nodes[number].first_half
    while half != NONE:
        if tables.links[half >> 1].state == UP and tables.nodes[halves[half].far].state == UP:
            _start_link(tables, half >> 1)
        half = halves[half].next
    join(tables)


@inner
def _drop_node(tables: Tables, number: int) -> None:
    state, nodes, halves = tables.state[0], tables.nodes, tables.halves
    node = nodes[number]
    separate(tables)
    half, degree = node.first_half, 0
    while half != NONE:
        far = halves[half].far
        if halves[half].stable and nodes[far].rank > node.rank:
            heap.put(tables.orphans, tables.orphan_places, far, nodes[far].rank)
        if tables.links[half >> 1].working:
            _stop_link(tables, half >> 1)
        half, degree = halves[half].next, degree + 1

    if state.described:
        service.before_drop(tables, number)
    old = node.fragment
    fragment = tables.fragments[old]
    node.delta, node.delta_low = add((node.delta, node.delta_low), partial_at(fragment, state.time))
    node.state = DOWN
    node.fragment = NONE
    state.up_nodes -= 1
    resize(tables, old, fragment.members - 1)
    if fragment.anchor == number:
        fragment.anchor = tables.orphans[1].entry

    cost = _reattach_orphans(tables, old)
    if cost > max(state.costly, _STEPS_PER_FLAPPING_LINK * degree):
        half = node.first_half
        while half != NONE:
            mark_flapping(tables, half >> 1, cost // degree)
            half = halves[half].next
    join(tables)


@inner
def _reattach_orphans(tables: Tables, old: int) -> int:
    """Reattach a lost node's neighbours in rising rank, which is what `find_split` needs."""
    cost = 0
    while heap.length(tables.orphans):
        orphan = tables.orphans[1].entry
        heap.discard(tables.orphans, tables.orphan_places, orphan)
        if tables.nodes[orphan].fragment == old:  # A side that split off has been ranked anew.
            cost += _reattach(tables, orphan)
    return cost


@inner
def _reattach(tables: Tables, orphan: int) -> int:
    """Find a node a new way downhill, or split. Returns the cost of the split, or 0 for none."""
    side, steps = find_split(tables, orphan)
    if side == NONE:
        return 0
    separate(tables)
    split(tables, orphan, side)
    return steps


@inner
def _start_link(tables: Tables, link: int) -> None:
    u, v = ends(tables.halves, link)
    tables.links[link].working = True
    tables.state[0].working_links += 1
    _note_toggle(tables, link)
    if tables.links[link].flapping or tables.nodes[u].fragment != tables.nodes[v].fragment:
        separate(tables)
    if not tables.links[link].flapping:
        merge(tables, link)
    touch(tables, u)


@inner
def _stop_link(tables: Tables, link: int) -> None:
    if tables.links[link].flapping:
        separate(tables)
    tables.links[link].working = False
    tables.state[0].working_links -= 1
    _note_toggle(tables, link)
    set_stable(tables.halves, link, False)
    for node in ends(tables.halves, link):
        touch(tables, node)


@inner
def _note_toggle(tables: Tables, link: int) -> None:
    tables.toggles[tables.state[0].toggles & (TOGGLES_KEPT - 1)] = link
    tables.state[0].toggles += 1


@inner
def _reach(tables: Tables, node: int) -> int:
    reach: int = tables.fragments[tables.nodes[node].fragment].reach
    return reach


@inner
def _largest_beside(tables: Tables, node: int) -> int:
    """The size of the largest component that a node which is down would join."""
    largest = 0
    half = tables.nodes[node].first_half
    while half != NONE:
        far = tables.halves[half].far
        if tables.links[half >> 1].state == UP and tables.nodes[far].state == UP:
            largest = max(largest, _reach(tables, far))
        half = tables.halves[half].next
    return largest


@inner
def record_change(
    tables: Tables, is_split: bool, u: int, v: int, parts: int, nodes: int, pairs: int
) -> None:
    state = tables.state[0]
    state.changes += 1
    change = latest_change(tables)
    change.t = state.time
    change.split, change.first = is_split, False
    change.u, change.v = u, v
    change.parts, change.nodes, change.pairs = parts, nodes, pairs


@inner
def latest_change(tables: Tables) -> Records:
    return tables.changes[(tables.state[0].changes - 1) % len(tables.changes)]
