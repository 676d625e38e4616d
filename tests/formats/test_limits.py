"""A small file cannot ask for much memory or time."""

import gzip
import io
import json
import tracemalloc
import zipfile
from contextlib import contextmanager

import openpyxl
import pytest

from streamcrit.formats.context import Reading, ReadOptions
from streamcrit.formats.tables import roles
from streamcrit.formats.text import jsonstream
from tests.formats.events import node, up

MB = 1 << 20


@contextmanager
def memory_below(most):
    tracemalloc.start()
    try:
        yield
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < most


def packed(start, filler, megabytes, end=""):
    """A gzip file with so much of `filler` in the middle."""
    middle = gzip.compress(filler.encode() * (MB // len(filler)))
    return gzip.compress(start.encode()) + middle * megabytes + gzip.compress(end.encode())


@pytest.mark.parametrize("content", ["p edge 190000000 1\nx\n", "190000000\n0: 1\n"])
def test_too_many_nodes_are_refused_at_the_header(refusal, content):
    with memory_below(5 * MB):
        error = refusal(content)
    assert error.line == 1 and "190000000 nodes, over the limit of 20000000" in error.cause


def test_the_limit_on_nodes_is_the_callers(read, refusal):
    assert len(read("p edge 3 0\n", max_nodes=3)) == 3
    assert "limit of 2" in refusal("p edge 3 0\n", max_nodes=2).cause


@pytest.mark.parametrize(
    ("kind", "start", "filler"),
    [
        *((kind, '{"a": "', "x") for kind in ("node-link", "netjson", "meshviewer", "lldp")),
        ("jsonl", '[{"u": "', "x"),
        ("jsonl", '{\n"u": [', '"a long list of strings", '),
        ("node-link", '{"nodes": [[', '"a long list of strings", '),
        ("netjson", "// ", "x"),
        ("netjson", "", " "),
    ],
)
def test_a_huge_json_value_is_refused_early(refusal, kind, start, filler):
    with memory_below(40 * MB):
        assert "has more than" in refusal(packed(start, filler, 60), format=kind).cause


@pytest.mark.parametrize(
    ("limit", "filler"), [("DOCUMENT_VALUES", "[],"), ("DOCUMENT_CHARS", f'"{"x" * 999}",')]
)
def test_a_document_that_is_read_whole_has_limits(refusal, monkeypatch, limit, filler):
    monkeypatch.setattr(jsonstream, limit, 50_000)
    with memory_below(10 * MB):
        error = refusal(packed('{"links": [', filler, 20), format="netjson")
    assert "more than 50000" in error.cause


def test_a_long_document_in_a_pipe_is_parsed_a_few_times_and_without_waiting(monkeypatch):
    text, tries = json.dumps(["x" * 99] * 40_000), []

    def decode(text, at):
        tries.append(at)
        return json.JSONDecoder().raw_decode(text, at)

    def pipe():
        yield from (text[at : at + (1 << 16)] for at in range(0, len(text), 1 << 16))
        pytest.fail("it waited for more")

    monkeypatch.setattr(jsonstream, "_decode", decode)
    stream = jsonstream.JsonStream(pipe(), Reading("pipe", ReadOptions(), live=True))
    assert len(stream.value()) == 40_000 and len(tries) < 12


@pytest.mark.parametrize(
    ("start", "filler", "end"),
    [
        ("", "#" + "x" * (MB // 2) + "\n", "a b\n"),
        ("[", '{"u": "a", "v": "b", "note": "' + "x" * (MB // 2) + '"},', "]"),
        (
            "graph [",
            'edge [ source 1 target 2 status "' + "x" * (MB // 2) + '" ]\n',
            'node [ id 1 label "a" ] node [ id 2 label "b" ] ]',
        ),
        ("<graphml><graph><desc>", "x", '</desc><edge source="a" target="b"/></graph></graphml>'),
    ],
    ids=["csv", "jsonl", "gml", "graphml"],
)
def test_long_text_that_is_not_used_is_not_kept(read, start, filler, end):
    with memory_below(12 * MB):
        assert up("a", "b") in read(packed(start, filler, 30, end))


@pytest.mark.parametrize("start", ['<node id="', "<!-- ", "<?note ", "<n"])
def test_a_huge_xml_tag_is_refused_early(refusal, start):
    with memory_below(30 * MB):
        error = refusal(packed(f"<graphml><graph>\n{start}", "x", 20))
    assert error.line == 2 and "tag or comment is longer" in error.cause


@pytest.mark.parametrize(
    ("start", "cause"),
    [
        ('<!DOCTYPE graphml [<!ATTLIST node a CDATA "x">]><graphml>', "attribute list"),
        (f'<graphml xmlns="{"x" * 5000}">', "namespace is longer"),
    ],
    ids=["default", "namespace"],
)
def test_xml_that_is_copied_into_each_element_is_refused(refusal, start, cause):
    assert cause in refusal(start + '<graph><node id="a"/></graph></graphml>').cause


def test_graphml_defaults_that_mean_nothing_are_not_copied_to_each_node(read, monkeypatch):
    seen = []
    monkeypatch.setattr("streamcrit.formats.graphs.elements._is_down", seen.append)
    keys = "".join(f'<key id="{key}"><default>A</default></key>' for key in ("Label", *range(99)))
    assert read(f'<graphml>{keys}<graph><node id="a"/></graph></graphml>') == [node("a", label="A")]
    assert seen == [{"label": "A"}]


@pytest.mark.parametrize("word", ["{ ", "a "])
def test_a_line_of_many_words_is_not_searched_from_each(refusal, word):
    assert refusal(word * 50_000 + ",\n", columns=("u", "v")).line == 1


@pytest.mark.parametrize("options", [{}, {"header": True}])
def test_a_table_of_very_many_columns_is_refused_before_each_is_looked_at(refusal, options):
    error = refusal("name," + "users," * 20_000 + "\n" + "a,1\n" * 100, **options)
    assert error.line == 1 and "at most 1024 columns" in error.cause


def test_only_the_start_of_a_long_heading_is_split_into_words():
    assert len(roles.words("from " * 10_000)) < 100


def workbook(rows, old="", new=""):
    """A workbook of `rows`, with `old` replaced in its XML."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(saved := io.BytesIO())
    with (
        zipfile.ZipFile(saved) as before,
        zipfile.ZipFile(changed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as after,
    ):
        for name in before.namelist():
            after.writestr(name, before.read(name).decode().replace(old, new))
    return changed.getvalue()


@pytest.mark.parametrize(("heading", "cell", "more"), [("", "", {}), ("key", "k", {"key": "k"})])
def test_a_cell_in_the_last_column_costs_little(read, heading, cell, more):
    rows = [{"A": "u", "B": "v", "XFD": heading}, *[{"A": "a", "B": "b", "XFD": cell}] * 100]
    content = workbook(rows)
    with memory_below(5 * MB):
        assert read(content) == [up("a", "b", **more)] * 100


@pytest.mark.parametrize(
    ("old", "new", "times", "cause"),
    [
        ("Bonn", "x", 20 * MB, "unpacks to over 100 times"),
        ("Bonn", "x", 3 * MB, "is longer than"),
        ("A2", "x", 3 * MB, "is longer than"),
    ],
)
def test_a_workbook_is_measured_before_it_is_opened(refusal, old, new, times, cause):
    content = workbook([["u", "v"], ["Bonn", "b"]], old, new * times)
    with memory_below(8 * MB):
        assert cause in refusal(content).cause


def test_a_row_beyond_the_last_is_refused(refusal, monkeypatch):
    monkeypatch.setattr("streamcrit.formats.tables.xlsx._SHEET_ROWS", 1000)
    content = workbook([["u", "v"], ["a", "b"]], '<row r="2"', '<row r="2000000000"')
    assert "at most 1000 rows" in refusal(content).cause
