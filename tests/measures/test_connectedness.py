import networkx as nx
import numpy as np
import pytest
from scipy.special import betaln

from tests.measures import outages
from tests.measures.asking import ask, by_node, engine_of, engine_of_pairs

PRIORS = [None, [2, 5], [0.3, 0.2], [400, 100]]


def assert_near(row, expected):
    assert row["score"] == pytest.approx(expected, abs=4.5 * row["stderr"] + 1e-9)


@pytest.mark.parametrize("seed", range(16))
def test_scores_agree_with_enumeration(seed):
    names, links = outages.random_multigraph(seed)
    prior = PRIORS[seed % 4]
    chances = outages.partitions(names, links, prior)
    engine = engine_of(outages.events(names, links))
    rows = by_node(ask(engine, "connectedness", prior=prior, samples=40_000, top=None))
    for name in names:
        assert_near(rows[name], outages.reached(chances, {name}))
        assert rows[name]["stderr"] < 0.015


def test_the_uniform_prior_gives_the_mean_over_orders_of_links():
    names, links = outages.random_multigraph(1, nodes=6, links=5)
    rows = by_node(ask(engine_of(outages.events(names, links)), "connectedness", samples=40_000))
    for name, expected in outages.cnc3(names, links).items():
        assert_near(rows[name], expected)


@pytest.mark.parametrize("prior", [[1, 1], [2, 0.1], [1e6, 1e6], [1e6, 10]])
def test_a_long_ring_agrees_with_its_closed_form(prior):
    size, (a, b) = 5000, prior

    def all_survive(links):
        return np.exp(betaln(a + links, b) - betaln(a, b))

    expected = 1 + 2 * all_survive(np.arange(1, size)).sum() - (size - 1) * all_survive(size)
    engine = engine_of_pairs(nx.cycle_graph(size).edges)
    rows = ask(engine, "connectedness", prior=prior, samples=500, top=None)["nodes"]
    # The error of a mean over the nodes is at most the mean of their errors.
    mean = {field: np.mean([row[field] for row in rows]) for field in ("score", "stderr")}
    assert_near(mean, expected)


def test_the_error_of_one_link_is_that_of_a_uniform_draw():
    engine = engine_of_pairs([("b", "a")])
    rows = ask(engine, "connectedness", samples=30_000)["nodes"]
    assert [row["node"] for row in rows] == ["a", "b"]
    assert rows[0]["stderr"] == pytest.approx((12 * 30_000) ** -0.5, rel=0.02)
    assert ask(engine, "connectedness", samples=1)["nodes"][0]["stderr"] == 0.5


@pytest.mark.parametrize(
    ("prior", "score"),
    [([1e6, 5e-324], 4), ([5e-324, 1e6], 1), ([5e-324, 5e-324], 2.5), ([1e-300, 2e-300], 2)],
)
def test_extreme_priors_give_their_limits(prior, score):
    rows = ask(engine_of_pairs(nx.path_graph(4).edges), "connectedness", prior=prior)["nodes"]
    assert [row["score"] for row in rows] == pytest.approx([score] * 4)
