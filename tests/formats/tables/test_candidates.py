import pytest

from streamcrit.formats.context import FormatError
from streamcrit.formats.tables.candidates import read_candidates

OFFER = {"u": "school", "v": "core", "cost": 12.5, "risks": ("Mühlbach",)}
PLAIN = "u,v,cost,risks\nschool,core,12.5,Mühlbach\n"


@pytest.fixture
def offers(tmp_path, notes):
    def offers(content):
        (tmp_path / "offers").write_bytes(content)
        return read_candidates(str(tmp_path / "offers"), notes.append)

    return offers


@pytest.mark.parametrize(
    "content",
    [
        *(PLAIN.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "cp1252")),
        "Offers of May\n\nFrom;To;Price (EUR);SRLG\nschool;core;12,5;Mühlbach\n;;;\n".encode(),
        "vendor\trisks\tsource\ttarget\tcost\nAcme\tMühlbach\tschool\tcore\t12.5\n".encode(),
    ],
)
def test_a_table_however_it_was_saved(offers, content):
    assert offers(content) == [OFFER]


@pytest.mark.parametrize("cost", ["1,250.5", "1.250,5", "1\xa0250,5", "1'250.50"])
def test_a_cost_with_thousands_and_decimals(offers, cost):
    assert offers(f"u;v;cost\na;b;{cost}\n".encode())[0]["cost"] == 1250.5


def test_a_workbook(offers, tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    for line in PLAIN.splitlines():
        book.active.append(line.split(","))
    book.save(tmp_path / "book")
    assert offers((tmp_path / "book").read_bytes()) == [OFFER]


def test_a_column_that_may_have_been_meant_as_the_risks_is_told_of(offers, notes):
    assert offers(b"u,v,duct\na,b,7\n") == [{"u": "a", "v": "b", "cost": 1, "risks": ()}]
    assert "'duct'; no column is headed cost or risks" in notes[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "needs a header"),
        (b"a,b,5\n", "needs a header"),
        (b"u;v;cost\na;b;1.500\n", "line 2: cost 1.500 could be"),
        (b"u,v,cost\na,b,1,5\n", "line 2: 4 cells"),
        (b"u,v,cost\na,a,1\n", "two different nodes"),
        (b"u,v,setup cost,monthly cost\na,b,1,2\n", "could both be the cost"),
    ],
)
def test_what_is_in_doubt_is_refused(offers, content, cause):
    with pytest.raises(FormatError, match=cause):
        offers(content)
