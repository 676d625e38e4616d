import random
import shutil
import subprocess
from collections import Counter

import pytest

from tests.formats.events import down, graph_of, node, up


@pytest.mark.parametrize(
    ("content", "events"),
    [
        (
            "graph { b:e1 -- a:e2; a:e2:s -- b:e1 }",
            [up("b", "a", key="e2|e1"), up("a", "b", key="e2|e1")],
        ),
        ('graph { a -- b [tailport="Gi0/1", headport=2] }', [up("a", "b", key="Gi0/1|2")]),
        ("graph { a:n -- b:s; b -- a }", [up("a", "b"), up("b", "a", key="2")]),
        ("graph { a:1 -- b:2; a -- b }", [up("a", "b", key="1|2"), up("a", "b", key="")]),
        ("strict graph { a -- b; b -- a }", [up("a", "b"), up("b", "a")]),
        ("/* one\n two */ digraph g { a -> b -> a }", [up("a", "b"), up("b", "a")]),
        ("graph { {edge [p=0.5] a -- b} b -- c }", [up("a", "b", p=0.5), up("b", "c")]),
        ("graph { a -- b [state=down]; b -- c [style=invis] }", [down("a", "b")]),
    ],
)
def test_links(read, content, events):
    assert [event for event in read(content) if "v" in event] == events


def test_labels_and_positions(read):
    content = r"""graph { node [label="\N"]; rankdir=LR; a; b [label="Main\nhall"] b [pos="1,2!"]
        "c\"" + "d" [label=<<b>Roof</b>>] }"""
    assert read(content) == [
        node("a"),
        node("b", label="Main hall", pos=(1, 2)),
        node('c"d', label="Roof"),
    ]


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        ("graph {\na -- b\n", 3, "cut off"),
        ('graph {\na -- "b\n}', 2, "quote is not closed"),
        ("graph {\ncore-1 -- b }", 2, "needs quotes"),
        ("graph {\na -- 192.0.2.1 }", 2, "needs quotes"),
        ("graph {\na -- b /* c }", 2, "not valid DOT"),
        ("graph { a }\ngraph { b }", 2, "only one"),
        ("graph " + "{" * 1000, 1, "nested too deeply"),
        ("graph { subgraph s {%s} -- subgraph s {} }" % " ".join(map(str, range(999))), 1, "over"),  # noqa: UP031
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_fault_is_named_with_its_line(refusal, content, line, cause):
    error = refusal(content)
    assert error.line == line and cause in error.cause


def statements(draw, depth):
    def end():
        if depth and draw.random() < 0.25:
            return draw.choice(["", "subgraph ", "subgraph s "]) + statements(draw, depth - 1)
        return draw.choice(["a", "b", '"c d"', "7", '"7"', "é", "e:sw", '"node"', "f, g", "-.5"])

    chains = [" -- ".join(end() for _ in range(draw.randint(1, 3))) for _ in range(3)]
    ends = ["\n", "; ", " [color=red] ", " /* -- x */ ", " // y\n", '; size="1,2";']
    return "{" + "".join(chain + draw.choice(ends) for chain in chains) + "}"


@pytest.mark.skipif(not shutil.which("gvpr"), reason="needs Graphviz")
@pytest.mark.parametrize("seed", range(30))
def test_graphviz_sees_the_same_graph(read, seed):
    content = ("strict " if seed % 2 else "") + "graph " + statements(random.Random(seed), 2)
    program = r'N { print($.name) } E { print($.tail.name, "\t", $.head.name) }'
    listed = subprocess.run(["gvpr", program], input=content, capture_output=True, text=True)
    rows = [tuple(sorted(line.split("\t"))) for line in listed.stdout.splitlines()]
    nodes, links = graph_of(read(content))
    assert nodes == {row[0] for row in rows if len(row) == 1}
    assert Counter(link[:2] for link in links) == Counter(r for r in rows if len(set(r)) == 2)


@pytest.mark.parametrize(("status", "op"), [("Planned", "down"), ("offline", "down"), ("NO", "up")])
def test_a_status_has_the_words_of_a_table(read, status, op):
    assert read(f"graph {{ a -- b [status={status}] }}")[-1]["op"] == op
