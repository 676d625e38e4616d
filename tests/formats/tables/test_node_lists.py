"""Roots, weights and risks in tables."""

import pytest

from streamcrit.formats.tables.roles import parse_columns
from tests.formats.events import describe, down, node, up
from tests.formats.examples import workbook


@pytest.mark.parametrize(
    ("content", "events"),
    [
        (
            "node,root,weight,risks\na,yes,0,\nb,,12.5,x; y\n",
            [describe("a", root=True, weight=0), describe("b", weight=12.5, risks=("x", "y"))],
        ),
        ("Name;Customers;Town\na;1,5;Bonn\n", [describe("a", weight=1.5)]),
        ("hostname is_gateway\na FALSE\n", [describe("a", root=False)]),
        ("id,name,root\n7,Roof,x\n", [describe("7", label="Roof", root=True)]),
        ("Id,Label\n7,Roof\n", [node("7", label="Roof")]),
        (
            "node,state,weight\na,up,1\nb,down,2\n",
            [node("a", weight=1), {"op": "node_down", "u": "b"}, describe("b", weight=2)],
        ),
        (
            "op,u,v,weight,risks\ndescribe,a,,3,\nup,a,b,9,x\n",
            [describe("a", weight=3), up("a", "b", risks=("x",))],
        ),
        ('{"op": "describe", "u": "a", "risks": ["x;y"]}', [describe("a", risks=("x;y",))]),
        (
            'u,v,SRLG\na,b,"2, 1"\nb,c,n/a\nc,d,\n',
            [up("a", "b", risks=("1", "2")), up("b", "c", risks=()), up("c", "d")],
        ),
        ("u,v,op,risks\na,b,down,x\n", [down("a", "b"), describe("a", v="b", risks=("x",))]),
        # Links, whose weight is a cost, and names that look like headings.
        ("u,v,weight,users,clients\na,b,-1,x,y\n", [up("a", "b")]),
        ("u,v,state,users,clients\na,b,up,x,y\n", [up("a", "b")]),
        ("switch users\nrouter servers\n", [up("switch", "users"), up("router", "servers")]),
        ("host root\nhost leaf\n", [up("host", "root"), up("host", "leaf")]),
    ],
)
def test_what_needs_no_option(read, content, events):
    assert read(content) == events


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("b,,-1,", "weight must be at least 0"),
        ("b,,many,", "weight must be a number"),
        ('b,,"1,500",', "could be 1500 or 1.500"),
        ("b,192.0.2.1,,", "root must be true or false"),
        ("b,,," + ";".join(map(str, range(65))), "at most 64"),
    ],
)
def test_a_bad_value_is_named(refusal, row, cause):
    error = refusal(f"node,root,weight,risks\na,1,1,\n{row}\n")
    assert error.line == 3 and cause in error.cause


def test_a_column_is_given_a_role(read, refusal):
    content = "from,to,conduit\na,b,K\n"
    assert read(content, columns=parse_columns("risks=conduit")) == [up("a", "b", risks=("K",))]
    assert "describes nodes" in refusal(content, columns=parse_columns("weight=conduit")).cause
    assert read("a b 5\n", columns=parse_columns("u,v,weight")) == [up("a", "b")]
    assert read("site,flats\na,5\n", columns=parse_columns("weight=flats")) == [
        describe("a", weight=5)
    ]


def test_what_a_spreadsheet_adds(read, refusal, notes):
    assert read("node;users\na;3\nTotal;3\n") == [describe("a", weight=3)]
    assert "line 3: taken for a sum" in notes[0]
    assert "could be 1200 or 1,200" in refusal("node;users\na;1.200\n").cause


def test_two_spellings_of_a_risk_are_told(read, notes):
    read("u,v,risks\na,b,1-12\nb,c,11-2\n")
    assert not notes
    read("u,v,risks\na,b,duct 7\nb,c,Duct7\n")
    assert "count as two" in notes[0]


def test_the_column_of_names_is_told(read, notes):
    read("id,name,weight\n7,Roof,1\n")
    assert "named by the column 'id'" in notes[0]


def test_a_workbook_has_a_sheet_of_each(read, refusal):
    content = workbook(
        links=[["u", "v", "duct"], ["a", "b", 4]],
        sites=[["node", "flats"], ["b", 9]],
        notes=[["x"]],
    )
    events = read(content, columns=parse_columns("risks=duct,weight=flats"))
    assert events == [describe("b", weight=9), up("a", "b", risks=("4",))]
    assert "'pipe'" in refusal(content, columns=parse_columns("risks=pipe,weight=flats")).cause
    assert read(content, sheet="links") == [up("a", "b")]
