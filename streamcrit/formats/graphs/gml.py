"""GML. Nodes are named by their labels if all have distinct ones, and else by their ids.

That is known only at the end, so the graph is held in memory.
"""

import html
import re
from collections.abc import Iterable, Iterator
from typing import Any

from streamcrit.formats.context import Reading
from streamcrit.formats.graphs.elements import (
    EDGE_ATTRIBUTES,
    LINKED_GROUP,
    VALUE_CHARS,
    Elements,
    are_distinct,
    in_batches,
)
from streamcrit.formats.text.decoding import LINE_CHARS, numbered_lines
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import show

Block = dict[str, Any]

_TOKEN = re.compile(r'"[^"]*"?|[\[\]]|#.*|[^\s"\[\]]+')
_ENTITY = re.compile(r"&#?\w{1,10};")
_EDGE_KEYS = ("source", "target", *EDGE_ATTRIBUTES)
# What networkx writes before a list of one, and for an empty one.
_LIST_MARKS = ("_networkx_list_start", "[]", "()")
_DEEPEST = 100


@in_batches
def parse(texts: Iterable[str], reading: Reading) -> Iterator[Event]:
    graph, nodes, edges = _graph(_tokens(texts, reading), reading)
    elements = Elements(reading)
    # yEd calls every graph directed, but each line that was drawn is a link.
    elements.directed = graph.get("directed") == "1" and graph["creator"] != "yFiles"
    nodes = _without_groups(nodes, edges, reading)
    labelled = are_distinct(node.get("label") for _, node in nodes)
    names: dict[str, Any] = {}
    for line, node in nodes:
        number = node.get("id")
        if not isinstance(number, str):
            reading.reject(line, "the node has no id")
        elif number in names:
            reading.reject(line, f"a second node has the id {show(number)}")
        else:
            names[number] = node["label"] if labelled else number
            yield from elements.node(names[number], node, line)
    for line, edge in edges:
        ends = [edge.get("source"), edge.get("target")]
        if unknown := [end for end in ends if not isinstance(end, str) or end not in names]:
            reading.reject(line, f"an end of the edge, {show(unknown[0])}, is no node's id")
        else:
            yield from elements.edge(names[edge["source"]], names[edge["target"]], edge, line)


def _tokens(texts: Iterable[str], reading: Reading) -> Iterator[tuple[int, str]]:
    start, unclosed = 0, ""
    for number, line in numbered_lines(texts, reading):
        if unclosed and '"' not in line and len(unclosed) < LINE_CHARS:
            unclosed += "\n" + line
            continue
        tokens = _TOKEN.findall(f"{unclosed}\n{line}" if unclosed else line)
        unclosed = ""
        if tokens and tokens[-1].startswith('"') and tokens[-1].count('"') == 1:
            start, unclosed = number, tokens.pop()
            if len(unclosed) >= LINE_CHARS:
                break
        yield from ((number, token) for token in tokens if not token.startswith(("#", "```")))
    if unclosed:
        raise reading.error(start, "a quote is not closed")


def _graph(
    tokens: Iterator[tuple[int, str]], reading: Reading
) -> tuple[Block, list[tuple[int, Block]], list[tuple[int, Block]]]:
    """The graph's own attributes, and its nodes and edges with their lines."""
    top: Block = {}
    path: list[tuple[str, int, Block]] = [("", 1, top)]
    nodes, edges = [], []
    for line, key in tokens:
        if key == "]" and len(path) > 1:
            kind, start, block = path.pop()
            if len(path) == 2 and path[1][0] == "graph" and kind == "node":
                nodes.append((start, block))
            elif len(path) == 2 and path[1][0] == "graph" and kind == "edge":
                edges.append((start, {name: block[name] for name in _EDGE_KEYS if name in block}))
            continue
        _, value = next(tokens, (line, "]"))
        if not (key[0].isalpha() or key[0] == "_") or value == "]":
            raise reading.error(line, f"not valid GML: expected a key and a value at {show(key)}")
        key, block = key.lower(), path[-1][2]
        if value != "[":
            value = _unquoted(value) if value.startswith('"') else value
            if key == "risks":
                # A list is its key, repeated.
                value = f"{block.get(key, '')};{'' if value in _LIST_MARKS else value}"
            block[key] = value[:VALUE_CHARS]
        elif len(path) > _DEEPEST:
            raise reading.error(line, "the lists are nested too deeply")
        elif block is top and key == "graph" and key in top:
            raise reading.error(line, "a second graph begins; a file may hold only one")
        else:
            block[key] = {}
            path.append((key, line, block[key]))
    if len(path) > 1:
        raise reading.error(path[-1][1], f"the file is cut off: {path[-1][0]} [ is not closed")
    if not isinstance(top.get("graph"), dict):
        raise reading.error(None, "not valid GML: it has no graph [ ... ]")
    return top["graph"] | {"creator": top.get("creator")}, nodes, edges


def _unquoted(token: str) -> str:
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), token[1:-1])


def _without_groups(
    nodes: list[tuple[int, Block]], edges: list[tuple[int, Block]], reading: Reading
) -> list[tuple[int, Block]]:
    """A group of yEd is a frame around nodes. It is a node only if an edge ends at it."""
    if not any("isgroup" in node for _, node in nodes):
        return nodes
    ends = {str(edge.get(end)) for _, edge in edges for end in ("source", "target")}
    kept = []
    for line, node in nodes:
        if node.get("isgroup") == "1":
            if str(node.get("id")) not in ends:
                continue
            reading.note("group", line, LINKED_GROUP)
        kept.append((line, node))
    return kept
