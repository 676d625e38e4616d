import io

import networkx as nx
import pytest
import scipy.io
import scipy.sparse

from tests.formats.events import graph_of, node, up

BANNER = "%%MatrixMarket matrix coordinate real general\n"


@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric"])
@pytest.mark.parametrize("form", [scipy.sparse.coo_array, lambda dense: dense])
def test_what_scipy_writes(read, notes, symmetry, form):
    graph = nx.gnm_random_graph(12, 9, seed=1)
    scipy.io.mmwrite(saved := io.BytesIO(), form(nx.to_numpy_array(graph)), symmetry=symmetry)
    links = {(*sorted((str(u + 1), str(v + 1))), "") for u, v in graph.edges}
    assert graph_of(read(saved.getvalue())) == ({str(each + 1) for each in graph}, links)
    assert not notes


def test_a_stored_zero_is_no_link(read):
    assert read(BANNER + "3 3 2\n1 2 -1e3\n2 3 0.0\n") == [up("1", "2"), node("3")]


@pytest.mark.parametrize(
    ("body", "line", "cause"),
    [
        ("3 4 1\n1 2 1\n", 2, "no adjacency matrix"),
        ("3 3 2\n1 2 1\n", None, "cut off"),
        ("3 3 1\n1 2 1\n2 3 1\n", 4, "more entries"),
        ("3 3 1\n0 2 1\n", 3, "from 1 to 3"),
        ("3 3 1\n1 2 x\n", 3, "a value"),
        ("190000000 190000000 1\n", 2, "over the limit"),
        ("", None, "ends before"),
    ],
)
def test_a_fault_is_named_with_its_line(refusal, body, line, cause):
    error = refusal(BANNER + body)
    assert error.line == line and cause in error.cause
