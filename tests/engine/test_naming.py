import pytest

from streamcrit import Engine
from streamcrit.protocol.errors import RequestError


@pytest.fixture(scope="module")
def engine():
    made = Engine()
    labels = {"1": "roof", "2": "cafe", "3": "shed", "4": "shed", "5": "1"}
    made.apply({"op": "node_up", "u": name, "label": label} for name, label in labels.items())
    links = [("1", "2", "a|b"), ("2", "3", "x"), ("2", "3", "y"), ("3", "4", "")]
    made.apply({"op": "up", "u": u, "v": v, "key": key} for u, v, key in links)
    return made


@pytest.mark.parametrize(
    ("asked", "meant"),
    [
        ({"op": "reachable", "u": "roof", "v": "cafe"}, {"u": "1", "v": "2"}),
        ({"op": "integrals", "nodes": ["cafe", "1"]}, {"nodes": ["2", "1"]}),
        ({"op": "integrals", "nodes": ["cafe"], "from": 0}, {"nodes": ["2"]}),
        ({"op": "impact", "nodes": ["cafe"], "roots": ["roof"]}, {"nodes": ["2"], "roots": ["1"]}),
        ({"op": "impact", "links": [["cafe", "roof"]]}, {"links": [["1", "2", "a|b"]]}),
        ({"op": "topology", "around": ["roof"], "limit": 1}, {"around": ["1"]}),
    ],
)
def test_a_unique_label_or_a_pairs_only_link_will_do(engine, asked, meant):
    assert engine.answer(asked) == engine.answer(asked | meant)


@pytest.mark.parametrize(
    ("asked", "told"),
    [
        ({"nodes": ["shed"]}, "2 nodes have the label 'shed'; name one of '3', '4'"),
        ({"links": [["3", "cafe"]]}, "give one of the keys 'x', 'y'"),
        ({"links": [["1", "2", "z"]]}, r"with key 'z'; their keys are 'a\|b'"),
        ({"links": [["1", "4"]]}, "there is no link between '1' and '4'"),
    ],
)
def test_otherwise_the_error_lists_the_candidates(engine, asked, told):
    with pytest.raises(RequestError, match=told):
        engine.answer({"op": "impact", **asked})
