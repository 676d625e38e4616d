import pytest

from tests.formats.events import graph_of, node, up

THREE = "*Vertices 3\n1 a\n2 b\n3 c\n"


@pytest.mark.parametrize(
    "links",
    [
        "*Edges\n1 2 0.5 c Blue\n2 3\n",
        "*Arcs\n1 2\n2 1\n*Edges\n3 2\n",
        "*arcslist\n2 1 3\n1 2\n",
        "*Matrix\n0 1 0\n1 0 2\n0 1 0\n",
        "*Edgeslist\n2 1 3\n*Partition x\n*Vertices 3\n1\n1\n2\n",
    ],
)
def test_each_kind_of_section(read, links):
    events = read("% made by hand\n*Network x\n" + THREE + links)
    assert graph_of(events) == ({"a", "b", "c"}, {("a", "b", ""), ("b", "c", "")})


def test_names(read):
    assert read('*Vertices 2\n1 "a b" 0.1 0.2 0.5\n') == [node("a b", pos=(0.1, 0.2)), node("2")]
    assert read("*Vertices 2\n1 x\n2 x\n") == [node("1", label="x"), node("2", label="x")]
    assert read("*Vertices 2\n1 2\n") == [node("1", label="2"), node("2")]


def test_a_matrix_of_two_modes(read):
    assert read("*Vertices 3 1\n*Matrix\n0 1\n")[3:] == [up("1", "3")]


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        (THREE + "*Edges\n1 4\n", 6, "from 1 to 3"),
        (THREE + "*Edges\n1\n", 6, "from 1 to 3"),
        (THREE + "1 d\n", 5, "a second vertex"),
        (THREE + "*Matrix\n0 1 0\n", 5, "1 of 3 rows"),
        (THREE + "*Triangles\n", 5, "*Edges or *Arcs"),
        (THREE + THREE, 5, "only one"),
        ("*Vertices 190000000\n", 1, "over the limit"),
    ],
)
def test_a_fault_is_named_with_its_line(refusal, content, line, cause):
    error = refusal(content)
    assert error.line == line and cause in error.cause
