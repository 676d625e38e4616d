"""However a file was saved, it gives what the clean one gives."""

import bz2
import gzip
import lzma
import unicodedata

import pytest

from streamcrit.formats.text import source
from tests.formats.events import graph_of, node, up
from tests.formats.examples import HEADER, SAMPLES, table

SAVINGS = {
    "plain": str.encode,
    "mark": lambda text: text.encode("utf-8-sig"),
    **{
        encoding: lambda text, encoding=encoding: text.encode(encoding)
        for encoding in ("utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "decomposed": lambda text: unicodedata.normalize("NFD", text).encode(),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "mixed ends": lambda text: text.replace("\n", "\r\n", 1).encode(),
    "no last end": lambda text: text.rstrip().encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n  \n")).encode(),
    "gz": lambda text: gzip.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode("utf-16")),
    "bz2": lambda text: bz2.compress(text.encode(), 1),
}


@pytest.mark.parametrize("kind", SAMPLES)
def test_every_text_format_in_every_encoding_and_line_end(read, kind):
    a, b, c = "123" if kind in ("dimacs", "adjacency", "matrix-market") else ("Zürich", "007", "NA")
    for name, save in SAVINGS.items():
        for options in ({}, {"format": kind}):
            found = graph_of(read(save(SAMPLES[kind]), **options))
            assert found == graph_of([up(a, b), up(b, c)]), name


@pytest.mark.parametrize("kind", SAMPLES)
@pytest.mark.parametrize("size", [1, 3, 7])
def test_where_the_chunks_are_cut_does_not_matter(read, monkeypatch, kind, size):
    expected = read(SAMPLES[kind])
    monkeypatch.setattr(source, "CHUNK_BYTES", size)
    for name in ("plain", "mark", "crlf", "cp1252", "utf-16"):
        assert read(SAVINGS[name](SAMPLES[kind]), format=kind) == expected, name


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Zürich", "Genève", "São Paulo", "Köln", "Århus", "Île-de-France", "Größe"]),
        ("cp1250", ["Łódź", "Kraków", "Wrocław", "Poznań", "Gdańsk", "Białystok", "Toruń"]),
        ("cp1251", ["Москва", "Санкт-Петербург", "Казань", "Самара", "Новосибирск", "Омск"]),
        ("cp1251", ["Москва", "Казань", "Киев"]),
        ("cp1253", ["Αθήνα", "Θεσσαλονίκη", "Πάτρα", "Ηράκλειο", "Λάρισα", "Βόλος"]),
        ("cp932", ["東京", "大阪", "さいたま", "名古屋", "つくば", "ルーター"]),
        ("gbk", ["北京", "上海", "广州", "深圳", "成都", "武汉"]),
        ("cp949", ["서울", "부산", "대구", "인천", "광주", "대전"]),
    ],
)
def test_a_code_page_is_read_and_told_or_else_asked_for(read, notes, encoding, names):
    content = table([[name, "hub"] for name in names], HEADER[:2]).encode(encoding)
    expected = [up(name, "hub") for name in names]
    assert read(content, encoding=encoding) == expected and not notes
    try:
        assert read(content) == expected
        assert "--encoding" in notes[0]
    except ValueError as error:
        assert encoding not in ("cp1252", "cp1250", "cp1251")
        assert "--encoding" in str(error) and names[0] in str(error)


def test_a_code_page_that_shows_only_late(read):
    assert read((f"a {'b' * 99}\n" * 12_000 + "a Köln\n").encode("cp1252"))[-1] == up("a", "Köln")


def test_a_stray_byte_spoils_only_its_row(read, refusal):
    content = "Köln,Genève\n".encode() + b"Z\xfcrich,Bern\nBern,Basel\n"
    assert refusal(content).line == 2 and "--encoding" in refusal(content).cause
    assert read(content, skip_bad=True) == [up("Köln", "Genève"), up("Bern", "Basel")]


def test_a_stray_byte_in_a_label_is_not_swallowed(refusal):
    content = '{"links": [], "nodes": [{"id": "Köln"},\n{"id": "é", "label": "Z?"}]}'.encode()
    assert refusal(content.replace(b"?", b"\xfc")).line == 2


def test_xml_says_its_encoding(read, notes):
    xml = '<?xml version="1.0" encoding="windows-1250"?><graphml><graph><node id="Plzeň"/>'
    assert read((xml + "</graph></graphml>").encode("cp1250")) == [node("Plzeň")]
    assert not notes
