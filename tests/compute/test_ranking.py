import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from streamcrit.compute.ranking import Scores, ranked, rows
from streamcrit.kernels.texts import Texts


class Named:
    def __init__(self, names):
        self.names = Texts.pack(sorted(names))


class Graph:
    def __init__(self, components, lone):
        self.components = [Named(names) for names in components]
        self.lone = Texts.pack(sorted(lone))


@given(
    st.dictionaries(
        st.text("abé", min_size=1, max_size=3),
        st.tuples(st.integers(0, 4), st.integers(-1, 3), st.integers(-3, 3)),
    ),
    st.none() | st.integers(0, 12) | st.just(2**63 - 1),
)
def test_noisy_scores_rank_as_the_exact_ones_do(nodes, top):
    homes = [sorted(name for name in nodes if nodes[name][0] == home) for home in range(5)]
    lone, components = homes[0], sorted(filter(None, homes[1:]))
    exact = {name: 1 if name in lone else nodes[name][1] for name in nodes}
    results = [
        Scores(np.array([exact[name] * (1 + nodes[name][2] * 1e-15) for name in names]))
        for names in components
    ]
    found = ranked(Graph(components, lone), results, top, 1.0)
    assert [each.name for each in found] == sorted(nodes, key=lambda n: (-exact[n], n))[:top]
    for name, place, node in found:
        assert (lone if place is None else components[place])[node] == name


def test_a_short_ranking_starts_the_long_one_though_scores_creep():
    names = [f"n{number:02}" for number in range(40)]
    graph, results = Graph([names], []), [Scores(1 + np.arange(40) * 3e-13)]
    everything = ranked(graph, results, None, 0)
    assert everything[0].node > 35
    assert all(ranked(graph, results, top, 0) == everything[:top] for top in range(41))


def test_rows_have_the_fields_of_a_lone_node():
    results = [Scores(np.array([0.5, 2.0]), np.array([0.1, 0.2]))]
    assert rows(Graph([["a", "b"]], ["c"]), results, None, {"score": 1.0, "stderr": 0.0}) == [
        {"node": "b", "score": 2.0, "stderr": 0.2},
        {"node": "c", "score": 1.0, "stderr": 0.0},
        {"node": "a", "score": 0.5, "stderr": 0.1},
    ]
