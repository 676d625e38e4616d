"""Who is served, for how long, and since when not.

A fragment counts its roots, and is `served` while its component has one. Served time is tracked as
the integrals are: a node's is its `delta` plus its fragment's `partial` sum, which runs while the
fragment is served.

Within one event, fragments are separated and joined again, and none of that is a loss of service.
So `served` stays as it was, the fragments that may have changed are listed as *pending*, and
`review` settles them when the event is complete.

Losses of service are numbered. An unserved node has been so since its fragment's latest loss, if it
was a member then, and otherwise since the time that it keeps itself.

A weight is summed as its *surplus* over 1, so zeros describe a graph that has no attributes. None
of this is called before `state.described` is set, so such a graph pays neither time nor memory.
"""

from streamcrit.kernels.jit import Records, inner, subroutine
from streamcrit.live.arrays import GONE, LOST, NONE, RESTORED, Tables
from streamcrit.live.integrals import Pair, accrue, add, negated


@inner
def served_time_of(tables: Tables, node: int) -> float:
    own, number = tables.node_service[node], tables.nodes[node].fragment
    total: Pair = (own.delta, own.delta_low)
    if number != NONE:
        total = add(total, _partial_at(tables.fragment_service[number], tables.state[0].time))
    return max(total[0], 0.0)


@inner
def is_served(tables: Tables, node: int) -> bool:
    number = tables.nodes[node].fragment
    return bool(number != NONE and tables.fragment_service[number].served)


@inner
def lost_at(own: Records, fragment: Records) -> float:
    """When a member of `fragment` last lost service, or 0 if it never did."""
    time: float = fragment.lost if fragment.loss > own.losses_seen else own.lost
    return time


@inner
def set_weight(tables: Tables, node: int, weight: float) -> None:
    state, own, number = tables.state[0], tables.node_service[node], tables.nodes[node].fragment
    before = _surplus(own)
    own.weighted, own.weight = True, weight
    for change in (negated(before), _surplus(own)):
        _add_surplus(state, change)
        if number != NONE:
            _add_surplus(tables.fragment_service[number], change)
            if tables.fragment_service[number].served:
                _count_served(state, 0, change)


@inner
def set_root(tables: Tables, node: int, root: bool) -> None:
    """Change whether a node is a root. The fragments must be separated."""
    step, number = 1 if root else -1, tables.nodes[node].fragment
    tables.node_service[node].root = root
    tables.state[0].roots += step
    if number != NONE:
        tables.fragment_service[number].roots += step
        mark_pending(tables, number)


@subroutine
def after_start(tables: Tables, node: int) -> None:
    """A node has come up, in a new fragment of its own."""
    own, number = tables.node_service[node], tables.nodes[node].fragment
    fragment = tables.fragment_service[number]
    _clear(fragment)
    fragment.served = False
    fragment.partial = fragment.partial_low = fragment.lost = 0.0
    fragment.loss = fragment.described = 0
    fragment.roots += own.root
    _add_surplus(fragment, _surplus(own))
    if own.root:
        mark_pending(tables, number)


@subroutine
def before_drop(tables: Tables, node: int) -> None:
    """A node is about to leave its separated fragment, and be down."""
    state, own, number = tables.state[0], tables.node_service[node], tables.nodes[node].fragment
    fragment = tables.fragment_service[number]
    own.delta, own.delta_low = add((own.delta, own.delta_low), _partial_at(fragment, state.time))
    own.lost = state.time if fragment.served else lost_at(own, fragment)
    if fragment.served:
        _count_served(state, -1, negated(_surplus(own)))
        _log_node(tables, node, LOST)
    fragment.roots -= own.root
    _add_surplus(fragment, negated(_surplus(own)))
    mark_pending(tables, number)


@subroutine
def before_forgetting(tables: Tables, node: int) -> None:
    """The record of a node that is down is about to be freed."""
    state, own = tables.state[0], tables.node_service[node]
    _log_node(tables, node, GONE)
    state.roots -= own.root
    _add_surplus(state, negated(_surplus(own)))
    own.root = own.weighted = False
    own.weight = own.delta = own.delta_low = own.lost = 0.0
    own.risks = 0


@subroutine
def before_merge(tables: Tables, kept: int, absorbed: int) -> None:
    """Two fragments are about to merge. If either is served, both are from now on."""
    large, small = tables.fragment_service[kept], tables.fragment_service[absorbed]
    if large.served != small.served:
        _flip(tables, absorbed if large.served else kept)
    large.roots += small.roots
    _add_surplus(large, (small.surplus, small.surplus_low))
    large.described = max(large.described, small.described)
    mark_pending(tables, kept)


@subroutine
def after_merge(tables: Tables, kept: int, absorbed: int, moved: int) -> None:
    """The first `moved` nodes in `visits` have gone from fragment `absorbed` to `kept`."""
    state = tables.state[0]
    large, small = tables.fragment_service[kept], tables.fragment_service[absorbed]
    shift = add(_partial_at(small, state.time), negated(_partial_at(large, state.time)))
    for place in range(moved):
        own = tables.node_service[tables.visits[place].node]
        own.delta, own.delta_low = add((own.delta, own.delta_low), shift)
        own.lost = lost_at(own, small)
        own.losses_seen = state.losses


@subroutine
def after_split(tables: Tables, old: int, new: int, moved: int) -> None:
    """The first `moved` nodes in `visits` have left fragment `old` and make up `new`."""
    rest, side = tables.fragment_service[old], tables.fragment_service[new]
    _clear(side)
    side.served, side.settled = rest.served, rest.settled
    side.partial, side.partial_low = rest.partial, rest.partial_low
    side.loss, side.lost, side.described = rest.loss, rest.lost, rest.described
    for place in range(moved):
        own = tables.node_service[tables.visits[place].node]
        if own.root or own.weighted:
            side.roots += own.root
            _add_surplus(side, _surplus(own))
    rest.roots -= side.roots
    _add_surplus(rest, negated((side.surplus, side.surplus_low)))
    mark_pending(tables, old)
    mark_pending(tables, new)


@inner
def mark_pending(tables: Tables, number: int) -> None:
    """List a fragment for `review`. All others of its component must be listed too."""
    state, fragment = tables.state[0], tables.fragment_service[number]
    if not fragment.pending:
        fragment.pending = True
        fragment.next_pending = state.first_pending
        state.first_pending = number


@subroutine
def review(tables: Tables) -> None:
    """Find out which of the pending fragments are served, now that they are joined again."""
    state, fragments, services = tables.state[0], tables.fragments, tables.fragment_service
    # Which components have a root is noted in their leaders.
    number = state.first_pending
    while number != NONE:
        if fragments[number].members and services[number].roots:
            services[fragments[number].leader].rooted = True
        number = services[number].next_pending
    number = state.first_pending
    while number != NONE:
        fragment = fragments[number]
        if fragment.members and services[number].served != services[fragment.leader].rooted:
            _flip(tables, number)
        number = services[number].next_pending
    while state.first_pending != NONE:
        service = services[state.first_pending]
        service.pending = service.rooted = False
        state.first_pending = service.next_pending


@inner
def _flip(tables: Tables, number: int) -> None:
    """End a fragment's service, or restore it."""
    state, fragment = tables.state[0], tables.fragment_service[number]
    fragment.partial, fragment.partial_low = _partial_at(fragment, state.time)
    fragment.settled = state.time
    fragment.served = not fragment.served
    members, surplus = tables.fragments[number].members, (fragment.surplus, fragment.surplus_low)
    if fragment.served:
        _count_served(state, members, surplus)
    else:
        _count_served(state, -members, negated(surplus))
        state.losses += 1
        fragment.loss, fragment.lost = state.losses, state.time
    if len(tables.journal):
        _log_fragment(tables, number)


@subroutine
def _log_fragment(tables: Tables, number: int) -> None:
    """Put each member in the journal, which meanwhile is the queue of the search for them."""
    state, nodes, halves, journal = tables.state[0], tables.nodes, tables.halves, tables.journal
    kind = RESTORED if tables.fragment_service[number].served else LOST
    first = done = state.logged
    anchor = tables.fragments[number].anchor
    nodes[anchor].mark = 1
    _log_node(tables, anchor, kind)
    while done < state.logged:
        half = nodes[journal[done].node].first_half
        done += 1
        while half != NONE:
            far = halves[half].far
            if halves[half].stable and nodes[far].fragment == number and not nodes[far].mark:
                nodes[far].mark = 1
                _log_node(tables, far, kind)
            half = halves[half].next
    for row in range(first, done):
        nodes[journal[row].node].mark = 0


@inner
def _log_node(tables: Tables, node: int, kind: int) -> None:
    if len(tables.journal):
        state, own = tables.state[0], tables.node_service[node]
        row = tables.journal[state.logged]
        state.logged += 1
        row.t, row.kind, row.node, row.name = state.time, kind, node, tables.nodes[node].name
        row.weight = own.weight if own.weighted else 1.0
        row.cause = NONE


@inner
def _partial_at(fragment: Records, time: float) -> Pair:
    total: Pair = (fragment.partial, fragment.partial_low)
    return accrue(total, 1.0, fragment.settled, time) if fragment.served else total


@inner
def _clear(fragment: Records) -> None:
    fragment.roots = 0
    fragment.surplus = fragment.surplus_low = 0.0


@inner
def _surplus(own: Records) -> Pair:
    return add((own.weight, 0.0), (-1.0, 0.0)) if own.weighted else (0.0, 0.0)


@inner
def _add_surplus(total: Records, surplus: Pair) -> None:
    total.surplus, total.surplus_low = add((total.surplus, total.surplus_low), surplus)


@inner
def _count_served(state: Records, nodes: int, surplus: Pair) -> None:
    state.served += nodes
    total = add((state.served_surplus, state.served_surplus_low), surplus)
    state.served_surplus, state.served_surplus_low = total
