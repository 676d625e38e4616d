"""Graph documents, and files that are nothing that can be read."""

import gzip
import json

import networkx as nx
import pytest

from tests.formats.events import describe, down, graph_of, node, up

WRITERS = {
    "gml": lambda graph: "\n".join(nx.generate_gml(graph)),
    "graphml": lambda graph: "\n".join(nx.generate_graphml(graph)),
    "node-link": lambda graph: json.dumps(nx.node_link_data(graph)),
    "node-link, links first": lambda graph: json.dumps(
        nx.node_link_data(graph, edges="links"), sort_keys=True, indent=1
    ),
}


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize("graph_type", [nx.Graph, nx.DiGraph, nx.MultiGraph])
def test_what_networkx_writes(read, kind, graph_type):
    graph = graph_type([("Köln", "A & <B>"), ("A & <B>", "Köln"), ('say "x"', "007")])
    graph.add_node("lone")
    graph.add_edge("007", "7", p=0.25)
    events = read(WRITERS[kind](graph))
    nodes, links = graph_of(events)
    assert nodes == set(graph)
    assert {link[:2] for link in links} == {tuple(sorted(edge)) for edge in graph.edges()}
    assert len(links) == (4 if graph.is_multigraph() else 3)
    assert [event["p"] for event in events if "p" in event] == [0.25]


@pytest.mark.parametrize(
    ("content", "events"),
    [
        (
            '{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 1, "target": 0}]}',
            [node("a"), node("b"), up("b", "a")],
        ),
        (
            '{"nodes": [{"id": 0, "name": "Bonn", "pos": [7, 50]}], "edges": []}',
            [node("0", label="Bonn", pos=(7, 50))],
        ),
        (
            'graph [ node [ id 1 label "x" Longitude 7 Latitude 50 ] node [ id 2 label "x" ]\n'
            "edge [ source 1 target 2 ] edge [ source 2 target 1 ] ]",
            [
                node("1", label="x", pos=(7, 50)),
                node("2", label="x"),
                up("1", "2"),
                up("2", "1", key="2"),
            ],
        ),
        (
            '# a\ngraph [ edge [ source 1 target 1 ] note "] #\n[" node [ id 1 label "R&D&reg" ] ]',
            [node("R&D&reg"), up("R&D&reg", "R&D&reg")],
        ),
        (
            '<graphml xmlns:y="y"><key id="d" for="edge" attr.name="p"><default>0.5</default></key>'
            '<graph><node id="n"><data key="g"><y:NodeLabel>core</y:NodeLabel></data></node>'
            '<edge source="n" target="m"/></graph></graphml>',
            [node("n", label="core"), up("n", "m", p=0.5)],
        ),
        ("c x\np tw 3 1\n1 2\n", [up("1", "2"), node("3")]),
        ("p sp 2 2\na 1 2 9\nc\na 2 1 9\n", [up("1", "2"), up("2", "1")]),
        ("1\x1c\n0:\n", [node("0")]),
        ("3\n0: 1\n1: 0\n2:\n", [up("0", "1"), up("1", "0"), node("2")]),
    ],
)
def test_dialects(read, content, events):
    assert read(content) == events


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize("risks", [["duct"], ["duct", "pole 7"]])
def test_roots_weights_and_risks(read, kind, risks):
    written = "; ".join(risks) if kind == "graphml" else risks
    graph = nx.Graph()
    graph.add_nodes_from([("a", {"root": True, "risks": written}), ("b", {"weight": 40})])
    graph.add_edge("a", "b", weight=-3, risks=written, state="down")
    events = read(WRITERS[kind](graph))
    assert [each for each in events if "v" not in each] == [
        node("a", root=True, risks=tuple(risks)),
        node("b", weight=40),
    ]
    assert [each for each in events if "v" in each] == [
        down("a", "b"),
        describe("a", v="b", risks=tuple(risks)),
    ]


LAUGHS = '<?xml version="1.0"?>\n<!DOCTYPE g [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]>'


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        ('{"links": [\n{"source": "a", "target": "b"},\n{"source": "a"}]}', 3, "target is missing"),
        ('{"links": [\n{"source": "a", "target": "b"},\n{"sou', 3, "cut off"),
        ('{"links": [' + "[" * 100_000, 1, "nesting too deep"),
        ('{"nodes": [{"id": 1}]}', None, 'no list of "edges"'),
        ('{"generator": "streamcrit", "graph": {"format": 99}, "edges": []}', None, "newer"),
        ("graph [\nnode [ id 1 ]\nedge [ source 1 target 2 ] ]", 3, "'2', is no node's id"),
        ("graph [\nnode [ id 1 ]\nnode [ id 1 ] ]", 3, "a second node"),
        ("graph [\nnode [ id 1 ", 2, "cut off"),
        ('graph [\nnode [ label "a ]\n]', 2, "quote is not closed"),
        ("graph [" + " a [" * 1000, 1, "nested too deeply"),
        (LAUGHS + '<graphml><graph><node id="&b;"/></graph></graphml>', 2, "entity"),
        ('<graphml><graph>\n<edge source="a"/></graph></graphml>', 2, "target is missing"),
        ('<graphml><graph>\n<node id="a"/>', 2, "cut off"),
        ("<html><body>502</body></html>", 1, "not GraphML"),
        ("graph { a\nb [weight=-1] }", 2, "weight must be at least 0"),
        ('graph { a [risks="' + "x;" * 3000 + 'y"] }', 1, "risks must be shorter"),
        ("p edge 2 1\ne 1 3\n", 2, "from 1 to 2"),
        ("p tw 9 5\n1 2\n", None, "cut off"),
        ("p tw 99999999999999 0\n", 1, "over the limit"),
        ("3\n0: 1\n1: 0\n", None, "cut off"),
        (gzip.compress(b"a b\n" * 1000, mtime=0)[:-9], None, "cut off or damaged"),
        (b"\x7fELF\x02\x01\x01\0\0\0\xb7\xe0", None, "not text"),
        ("a" * 3_000_000, 1, "line is longer"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_fault_is_named_with_its_line(refusal, content, line, cause):
    error = refusal(content)
    assert error.line == line and cause in error.cause


def test_an_empty_file_says_so(read, notes):
    assert read("") == [] and "holds no nodes" in notes[0]


def test_a_log_without_a_word_of_links_says_so(read, notes):
    assert read("Mar  4 10:00:00 r1 sshd[1]: Accepted key\n") == [] and "holds no nodes" in notes[0]
