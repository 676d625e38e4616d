import io

import networkx as nx
import numpy as np
import pytest

from tests.formats.events import graph_of, up
from tests.formats.examples import table, workbook

PATH = {("a", "b", ""), ("b", "c", "")}


@pytest.mark.parametrize("size", [3, 4, 9, 150])
@pytest.mark.parametrize("separator", [" ", ",", "\t"])
def test_what_numpy_writes(read, notes, size, separator):
    graph = nx.gnm_random_graph(size, size - 1, seed=size)
    np.savetxt(text := io.StringIO(), 2.5 * nx.to_numpy_array(graph), delimiter=separator)
    links = {(*sorted(map(str, edge)), "") for edge in graph.edges}
    assert graph_of(read(text.getvalue())) == (set(map(str, graph)), links)
    assert notes == [notes[0]] and "numbered from 0" in notes[0]


@pytest.mark.parametrize(
    "content",
    [
        ",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\n",
        "Our links\n\nfrom/to;a;b;c\na;;x;\nb;;;X\nc;;;\n",
        '"a" "b" "c"\n"a" 0 1 0\n"b" 1 0 1\n"c" 0 1 0\n',
        ",a,b,c\nA,0,1,0\nB,1,0,1\nC,0,1,0\n",
        "a,b,c\n0,1,0\n1,0,1\n0,1,0\n",
        "a,0,1,0\nb,1,0,1\nc,0,1,0",
        ",a,b,c\nb,1,0,1\nc,0,1,0\na,0,1,0\n",
        ";a;b;c\na;1;0,5;0\nb;0;1;0\nc;0;10;1\n",
        "| |a|b|c|\n|---|---|---|---|\n|a|-|1|0|\n|b|1|-|1|\n|c|0|1|-|\n",
    ],
)
def test_the_names_are_above_or_beside(read, content):
    for options in ({}, {"format": "matrix"}):
        assert graph_of(read(content, **options)) == ({"a", "b", "c"}, PATH)


def test_names_that_are_numbers(read):
    assert graph_of(read(",0,1,2\n0,0,0,1\n1,0,0,0\n2,1,0,0\n"))[1] == {("0", "2", "")}


def test_a_matrix_in_a_workbook(read):
    rows = [[None, "a", "b", "c"], ["a", None, 1], ["b", 1, None, 1], ["c"]]
    for options in ({}, {"format": "matrix"}):
        assert graph_of(read(workbook(links=rows), **options))[1] == PATH


def test_links_that_happen_to_be_square_are_no_matrix(read, refusal):
    assert read("0 1\n1 2\n") == [up("0", "1"), up("1", "2")]
    assert len(read("u,v,state\n0,1,1\n1,0,1\n1,2,0\n")) == 3
    cause = refusal(content := "1 2 5\n2 3 7\n3 1 4\n").cause
    assert "--columns u,v,-" in cause and "--format matrix" in cause
    assert len(graph_of(read(content, format="matrix"))[1]) == 3


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        (",a,b,c,d\na,0,1,0,0\nb,1,0,1,0\nc,0,1,0,0\n", None, "4 columns but 3 rows"),
        (",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\nd,0,0,0\n", 5, "more rows"),
        (",a,b,c\na,0,1,0\nb,1,0,?\nc,0,1,0\n", 3, "'?'"),
        (",a,b,c\na,0,1,0\nc,0,1,0\nc,1,0,1\n", 4, "comes twice"),
        (",a,b,c\na,0,?,0\nb,1,0,1\nc,0,1,0\n", 2, "'?'"),
        (",a,b,c\na,0,1,0\nx,1,0,1\nc,0,1,0\n", 3, "no column has its name"),
        ("a,0,1,0\na,1,0,1\nc,0,1,0\n", None, "one name"),
        (table([["0"] * 19 + ["1"]] * 15, []), None, "20 columns but 15 rows"),
    ],
)
def test_a_fault_is_never_skipped(refusal, content, line, cause):
    error = refusal(content, skip_bad=True)
    assert error.line == line and cause in error.cause
