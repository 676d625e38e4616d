"""Pajek: `*Vertices COUNT`, and then sections of edges, arcs, lists of either, or a matrix.

Nodes are named by their labels if no two have the same, and else by their numbers.
"""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from streamcrit.formats.context import Reading
from streamcrit.formats.graphs.elements import VALUE_CHARS, Elements, are_distinct, in_batches
from streamcrit.formats.graphs.numbered import node_count
from streamcrit.formats.tables.rows import COMMENT
from streamcrit.formats.text.decoding import numbered_lines
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import BadValue, show

START = re.compile(r"\*(?:vertices\s+[0-9]|network\b)", re.IGNORECASE)
_COUNTS = re.compile(r"\S+\s+([0-9]{1,18})(?:\s+([0-9]{1,18}))?\s*")
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_LINKS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")
# A project file may have these after its network, each with a *Vertices line of its own.
_EXTRAS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")


@in_batches
def parse(texts: Iterable[str], reading: Reading) -> Iterator[Event]:
    document = _Document(reading)
    for line, text in numbered_lines(texts, reading):
        text = text.strip()
        if text.startswith("*"):
            yield from document.begin_section(text, line)
        elif not text or COMMENT.match(text) or document.section in _EXTRAS:
            reading.tally.skipped += 1
        else:
            try:
                words = [quoted or plain for quoted, plain in _WORD.findall(text)]
                yield from document.add(words, line)
            except BadValue as error:
                reading.reject(line, error)
    yield from document.end_section()
    if document.count is None:
        raise reading.error(None, "it has no *Vertices line, so it is no Pajek network")


class _Document:
    def __init__(self, reading: Reading) -> None:
        self.elements = Elements(reading)
        self.section = ""
        self.count: int | None = None
        self._reading = reading
        self._vertices: dict[int, tuple[int, dict[str, Any]]] = {}
        self._names: dict[int, str] = {}
        # A matrix of two modes has rows for the first so many nodes, and columns for the others.
        self._first_mode = 0
        self._rows = self._start = 0

    def begin_section(self, text: str, line: int) -> Iterator[Event]:
        section = text.split()[0].lower()
        self._reading.tally.skipped += 1
        if section == "*vertices" and self.section in _EXTRAS:
            return
        yield from self.end_section()
        if section in ("*network", "*vertices") and self.count is not None:
            raise self._reading.error(line, "a second network begins; a file may hold only one")
        if section == "*vertices" and (counts := _COUNTS.fullmatch(text)):
            self.count = node_count(counts[1], line, self._reading)
            self._first_mode = int(counts[2] or 0)
        elif section not in ("*network", *_EXTRAS) and (
            section not in _LINKS or self.count is None
        ):
            cause = f"expected *Vertices COUNT and then *Edges or *Arcs, got {show(text)}"
            raise self._reading.error(line, cause)
        self.section, self._rows, self._start = section, 0, line
        self.elements.directed = section != "*edges"

    def end_section(self) -> Iterator[Event]:
        if self.section == "*vertices":
            yield from self._nodes()
        elif self.section == "*matrix" and self._rows != (rows := self._first_mode or self.count):
            raise self._reading.error(self._start, f"the matrix has {self._rows} of {rows} rows")

    def add(self, words: list[str], line: int) -> Iterator[Event]:
        if self.section == "*vertices":
            self._add_vertex(words, line)
            return
        if self.section == "*matrix":
            words = self._matrix_row(words)
        elif self.section not in _LINKS:
            raise BadValue("expected *Vertices COUNT first")
        elif not self.section.endswith("list"):
            words = [*words, ""][:2]
        u, *others = (self._name(self._number(word)) for word in words)
        for v in others:
            yield from self.elements.edge(u, v, {}, line)

    def _add_vertex(self, words: list[str], line: int) -> None:
        if (number := self._number(words[0])) in self._vertices:
            raise BadValue(f"a second vertex has the number {number}")
        attributes: dict[str, Any] = {"label": "".join(words[1:2])[:VALUE_CHARS] or str(number)}
        with suppress(ValueError):
            # networkx writes 0 0 for a node that has no position.
            if any(position := [float(word) for word in words[2:4]]):
                attributes["pos"] = position
        self._vertices[number] = line, attributes

    def _matrix_row(self, words: list[str]) -> list[str]:
        """The row's node, and its neighbours."""
        self._rows += 1
        width = (self.count or 0) - self._first_mode
        with suppress(ValueError):
            if len(words) == width:
                columns = enumerate(map(float, words), self._first_mode + 1)
                return [str(self._rows), *(str(column) for column, value in columns if value)]
        raise BadValue(f"expected a row of {width} numbers")

    def _nodes(self) -> Iterator[Event]:
        numbers = range(1, (self.count or 0) + 1)
        self._names = {number: each["label"] for number, (_, each) in self._vertices.items()}
        if not self._names or not are_distinct(map(self._name, numbers)):
            self._names = {}
        for number in numbers:
            line, attributes = self._vertices.pop(number, (self._start, {}))
            yield from self.elements.node(self._name(number), attributes, line)

    def _name(self, number: int) -> str:
        return self._names.get(number) or str(number)

    def _number(self, word: str) -> int:
        with suppress(ValueError):
            if 0 < int(word) <= (self.count or 0):
                return int(word)
        raise BadValue(f"expected the number of a vertex, from 1 to {self.count}, got {show(word)}")
