"""The worlds themselves. The lab checks more of their truth, against ping."""

import networkx as nx

from tests.worlds.schedule import schedule
from tests.worlds.truth import State
from tests.worlds.world import ROOTS, World


def test_a_world_without_faults_is_served_and_in_sight():
    for world in map(World, range(200)):
        assert 8 <= len(world.routers) <= 14
        assert State(world).in_sight == State(world).served == world.devices.keys()


def test_a_served_router_has_adjacencies_to_a_root_but_those_are_not_always_enough():
    stranded = 0
    for world in map(World, range(100)):
        state = State(world)
        for step in schedule(world, 8):
            state = state.after(begins=step.begins, ends=step.ends)
            graph = nx.Graph([(name, other) for name, _, other, _ in state.adjacencies])
            graph.add_nodes_from(ROOTS)
            parts = (nx.node_connected_component(graph, root) for root in set(ROOTS) - state.dead)
            joined = set().union(*parts)
            assert state.served & world.routers.keys() <= joined
            stranded += bool(joined - state.served)
    assert stranded
