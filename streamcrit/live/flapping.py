"""Flapping links: what makes a flapping bridge cheap.

A link whose loss made a costly split becomes *flapping*. When it comes back, the two fragments are
not merged but *joined*: they keep their labels and take the size of the whole component as their
`reach`. The next flap then touches no node.

Joins are not maintained, they are redone: an event that changes any fragment starts with `separate`
and ends with `join`, in time proportional to the flapping links. Each such round costs a flapping
link one credit, and a flap restores its credit to the cost of its split. At zero it is stable
again, so a link that has stopped flapping never costs much more than its one split did.
"""

from streamcrit.kernels.jit import Records, inner, subroutine
from streamcrit.live.arrays import NONE, Tables
from streamcrit.live.integrals import settle, tally
from streamcrit.live.records import ends
from streamcrit.live.service import mark_pending, review
from streamcrit.live.union_find import merge


@inner
def mark_flapping(tables: Tables, link: int, cost: int) -> None:
    """Mark a link that is down as flapping, if there is room. The fragments must be separated."""
    state = tables.state[0]
    if tables.links[link].flapping or state.flapping_links == len(tables.flapping):
        return
    tables.links[link].flapping = True
    entry = tables.flapping[state.flapping_links]
    entry.link = link
    entry.cost = entry.credit = cost
    entry.working = False
    state.flapping_links += 1


@inner
def separate(tables: Tables) -> None:
    """Undo every join, so that each fragment counts as a component."""
    state = tables.state[0]
    if not state.separated and state.flapping_links:
        _separate(tables)
    state.separated = True


@inner
def join(tables: Tables) -> None:
    """Join separated fragments along the flapping links that work, and see who is served."""
    state = tables.state[0]
    if state.separated and state.flapping_links:
        _join(tables)
    state.separated = False
    if state.first_pending != NONE:
        review(tables)


@subroutine
def _separate(tables: Tables) -> None:
    state = tables.state[0]
    for place in range(state.flapping_links):
        if not tables.flapping[place].working:
            continue
        for node in ends(tables.halves, tables.flapping[place].link):
            number = tables.nodes[node].fragment
            fragment = tables.fragments[number]
            if fragment.reach != fragment.members:
                settle(fragment, state.time)
                if fragment.leader == number:
                    tally(tables, fragment.reach, -1)
                tally(tables, fragment.members, 1)
                fragment.reach = fragment.members
                fragment.leader = number
                if state.described:
                    mark_pending(tables, number)


@subroutine
def _join(tables: Tables) -> None:
    state = tables.state[0]
    _charge(tables)
    nodes, fragments = tables.nodes, tables.fragments
    for place in range(state.flapping_links):
        if tables.flapping[place].working:
            u, v = ends(tables.halves, tables.flapping[place].link)
            _unite(
                tables, _leader(fragments, nodes[u].fragment), _leader(fragments, nodes[v].fragment)
            )
    for place in range(state.flapping_links):
        if tables.flapping[place].working:
            for node in ends(tables.halves, tables.flapping[place].link):
                fragment = fragments[nodes[node].fragment]
                fragment.leader = _leader(fragments, nodes[node].fragment)
                fragment.reach = fragments[fragment.leader].reach
                if state.described:
                    mark_pending(tables, nodes[node].fragment)


@inner
def _charge(tables: Tables) -> None:
    """Take a credit from each flapping link, and drop those that are spent or were removed."""
    state = tables.state[0]
    place = 0
    while place < state.flapping_links:
        entry = tables.flapping[place]
        link = tables.links[entry.link]
        entry.credit = entry.cost if entry.working != link.working else entry.credit - 1
        entry.working = link.working
        if link.flapping and entry.credit > 0:
            place += 1
            continue
        link.flapping = False
        if link.working:
            merge(tables, entry.link)
        state.flapping_links -= 1
        tables.flapping[place] = tables.flapping[state.flapping_links]


@inner
def _leader(fragments: Records, fragment: int) -> int:
    while fragments[fragment].leader != fragment:
        fragment = fragments[fragment].leader
    return fragment


@inner
def _unite(tables: Tables, first: int, second: int) -> None:
    if first == second:
        return
    if tables.fragments[first].reach < tables.fragments[second].reach:
        first, second = second, first
    large, small = tables.fragments[first], tables.fragments[second]
    for fragment in (large, small):
        settle(fragment, tables.state[0].time)
        tally(tables, fragment.reach, -1)
    small.leader = first
    large.reach += small.reach
    large.version = max(large.version, small.version)
    tally(tables, large.reach, 1)
