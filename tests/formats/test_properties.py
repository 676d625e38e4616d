"""Whatever the input, a reader gives events that the protocol takes, or a clear error."""

import csv
import io
import json
import re
import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamcrit.formats.catalog import FORMATS
from streamcrit.formats.context import FormatError, Reading, ReadOptions
from streamcrit.formats.read import Input
from streamcrit.formats.text.source import Source
from streamcrit.protocol.events import check_event
from streamcrit.protocol.reports import check_report
from tests.formats.events import up
from tests.formats.examples import SAMPLES, TABLES

SEEDS = [
    *SAMPLES.values(),
    *TABLES.values(),
    "a b 1700000000\nnode_up c\n",
    "op,u,v,t,key,ttl,label,x,y\nnode_up,a,,1,,,A,1,2\nup,a,b,2,k,5,,,\nremove,a,b,3,k,,,,\n",
    '{"op": "node_up", "u": 1, "pos": [1, 2], "t": 5}\n{"u": 1, "v": 2, "p": 0.5, "key": 1}\n',
    "op,u,v,root,weight,risks\ndescribe,a,,yes,2,x;y\ndown,a,b,,,x\nnode_down,b,,,1,\n",
    '{"generator": "streamcrit", "edges": [{"source": "a", "target": "b", "key": "", "ttl": 1}]}',
]
PIECES = [
    *"\"',;\t\n\r []{}<>:#%&\\-+.0\0\ufeff\xa0²",
    *("null", "true", "nan", "1e999", "9" * 400, "\\ud800", "x" * 300, "13/13/2025", "0001-01-01"),
    *("u", "v", "t", "up", "node", "date", "graph", "id", "label", "p", "e", "tick", "remove"),
]
KEYS = "u v op t p ttl key pos label nodes links edges source target id node_id name lldp"
KEYS += " interface chassis port value type collection local_addresses timestamp location x y up"
KEYS += " root weight risks source_port"
JSON = st.recursive(
    st.sampled_from([None, True, 0, 1, -1, 0.5, 1e300, 10**400, "", "a", "b", "up", "\ud800"]),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS.split()), inner)
    ),
    max_leaves=8,
)


def events_of(content, **options):
    opened = Input(Source("input", io.BytesIO(content)), Reading("input", ReadOptions(**options)))
    return [event for batch in opened.batches() for event in batch]


def check(content, **options):
    try:
        events = events_of(content, node="here", **options)
    except FormatError as error:
        assert error.cause and str(error).startswith("input")
    else:
        plain = [event for event in events if event["op"] != "report"]
        assert plain == list(map(check_event, plain))
        assert not any(check_report(event).fault for event in events if event["op"] == "report")


@st.composite
def damaged(draw):
    parts = re.findall(r"\w+|\W", draw(st.sampled_from(SEEDS)))
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(parts)))
        parts[at : at + draw(st.integers(0, 3))] = draw(
            st.lists(st.sampled_from(PIECES), max_size=2)
        )
    return "".join(parts).encode()


@settings(max_examples=300)
@given(damaged(), st.booleans())
def test_damaged_samples(content, skip_bad):
    check(content, skip_bad=skip_bad)


@pytest.mark.parametrize("kind", [None, *FORMATS])
@settings(max_examples=15)
@given(st.binary() | st.lists(st.sampled_from(PIECES)).map(lambda parts: "".join(parts).encode()))
def test_arbitrary_bytes(kind, content):
    check(content, format=kind, skip_bad=True)


@settings(max_examples=60)
@given(st.dictionaries(st.sampled_from(KEYS.split()), JSON, max_size=4))
def test_arbitrary_json(odd):
    link = {"source": "a", "target": "b", **odd}
    neighbour = {"name": "eth0", "chassis": {"id": "x"}, **odd}
    alert = {"status": "firing", "labels": link, **odd}
    documents = [odd, link, {"nodes": [{"id": "a", "node_id": "a", **odd}], "links": [link]}]
    for document in (*documents, {"lldp": {"interface": neighbour}}, {"alerts": [alert]}, [alert]):
        for kind in ("jsonl", "node-link", "netjson", "meshviewer", "lldp", "alertmanager"):
            check(json.dumps(document).encode(), format=kind, skip_bad=True)


NAMES = st.text(st.sampled_from("ab07,;\t \"'#%\né=|"), min_size=1).filter(str.strip)


@settings(max_examples=60)
@given(st.lists(st.tuples(NAMES, NAMES), min_size=1, max_size=5), st.sampled_from(",;\t"))
def test_names_come_back_as_a_csv_writer_wrote_them(pairs, separator):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, quoting=csv.QUOTE_ALL)
    writer.writerows([("source", "target"), *pairs])
    tidy = [[unicodedata.normalize("NFC", name.strip()) for name in pair] for pair in pairs]
    assert events_of(text.getvalue().encode()) == [up(*pair) for pair in tidy]
