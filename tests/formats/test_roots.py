import os

import pytest

from streamcrit.formats.context import FormatError, Reading, ReadOptions
from streamcrit.formats.read import Input
from streamcrit.formats.text.source import Source
from tests.formats.events import describe, node, up


def test_a_root_is_marked_at_its_first_mention_in_time(read):
    events = read("u,v,t\nb,gw,9\na,b,1\ngw,a,5\n", root=("gw",))
    assert events == [
        up("a", "b", t=1),
        up("gw", "a", t=5),
        describe("gw", root=True, t=5),
        up("b", "gw", t=9),
    ]


def test_a_root_stays_one_whatever_the_file_says_later(read):
    events = read("op,u,v,root\nup,a,b,\nnode_up,a,,no\nremove,a,,\nup,a,b,\n", root=("a",))
    assert [event.get("root") for event in events] == [None, True, True, None, None, True]


def test_a_label_or_an_alias_will_do(read, refusal):
    content = "node,label\n1,Roof\n2,Yard\n3,Yard\n4,1\n"
    marked = [each["u"] for each in read(content, root=("Roof", "1")) if each.get("root")]
    assert marked == ["1"]
    assert "label of '2', '3'" in refusal(content, root=("Yard",)).cause
    assert read("node,label\nx,\n", root=("x",), rename=str.upper) == [
        node("X"),
        describe("X", root=True),
    ]


@pytest.mark.parametrize("content", ["a b\n" * 2000, ""], ids=["links", "empty"])
def test_an_unknown_root_is_refused_before_any_event(tmp_path, small_chunks, content):
    (path := tmp_path / "links").write_text(content)
    with path.open("rb") as file, pytest.raises(FormatError, match="--root 'c' is none"):
        next(Input(Source("links", file), Reading("links", ReadOptions(root=("c",)))).batches())


def test_a_report_mentions_its_nodes(read):
    content = '{"op": "report", "source": "s", "observations": [5, {"u": [1]}, {"u": 7, "v": "b"}]}'
    assert read(content, root=("7",))[1:] == [describe("7", root=True)]


def test_an_open_pipe_may_name_a_root_later():
    out, into = os.pipe()
    with os.fdopen(out, "rb") as pipe:
        source = Source("pipe", pipe, arrived=b"a b\n")
        batches = Input(source, Reading("pipe", ReadOptions(root=("c", "d")))).batches()
        assert next(batches) == [up("a", "b")]
        os.write(into, b"b c\n")
        os.close(into)
        assert next(batches) == [up("b", "c"), describe("c", root=True)]
        with pytest.raises(FormatError, match="'d' is none"):
            next(batches)
