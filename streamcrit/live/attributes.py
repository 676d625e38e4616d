"""Setting roots, weights and risks. An absent value is NaN, and risks come as a set's number.

A change leaves the component's version alone, since most answers do not depend on it. It raises
the fragment's `described` instead.
"""

import math

from streamcrit.kernels.jit import inner, subroutine
from streamcrit.live.arrays import NONE, Tables
from streamcrit.live.flapping import join, separate
from streamcrit.live.service import set_root, set_weight


@subroutine
def describe_node(tables: Tables, node: int, root: float, weight: float, risks: float) -> None:
    own = tables.node_service[node]
    if not math.isnan(weight) and not (own.weighted and own.weight == weight):
        _note_change(tables, node)
        set_weight(tables, node, weight)
    if not math.isnan(risks) and own.risks != risks:
        _note_change(tables, node)
        own.risks = int(risks)
    if not math.isnan(root) and own.root != bool(root):
        _note_change(tables, node)
        separate(tables)
        set_root(tables, node, bool(root))
        join(tables)


@inner
def describe_link(tables: Tables, link: int, risks: float) -> None:
    if not math.isnan(risks) and tables.link_risks[link] != risks:
        _note_change(tables, tables.halves[2 * link].far)
        tables.link_risks[link] = int(risks)


@inner
def _note_change(tables: Tables, node: int) -> None:
    state, fragment = tables.state[0], tables.nodes[node].fragment
    state.described = True
    state.descriptions += 1
    state.version += 1
    if fragment != NONE:
        tables.fragment_service[fragment].described = state.version
