import pytest

from tests.formats.events import down, node, up

SORTED = [up("a", "c", t=1), up("a", "b", t=2)]


@pytest.mark.parametrize(
    ("content", "events"),
    [
        ('{"u": 7, "v": "007"}\n', [up("7", "007")]),
        ('{"Source": "a", "to": "b", "status": "DOWN", "x": 1}', [down("a", "b")]),
        ('[{"u": "a", "v": "b", "t": 2}, {"u": "a", "v": "c", "t": "1"}]', SORTED),
        ('{\n "u": "a", "v": "b", "t": 2\n}\n{\n "u": "a", "v": "c", "t": 1\n}', SORTED),
        ('// x\n{"u": "a", "v": "b", "t": 2}\n\n{"u": "a", "v": "c", "t": 1, "p": null}', SORTED),
        ('{"op": "node_up", "u": "a", "pos": [1, 2]}', [node("a", pos=(1, 2))]),
    ],
)
def test_dialects(read, content, events):
    assert read(content) == events


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        ('{"u": "a", "v": "b"}\n{"u": "a", "v": \n', 2, "not valid JSON"),
        ('{"u": "a", "v": "b"}\n[1]\n', 2, "must be a JSON object"),
        ('{"u": "a", "v": "b"}\n{"u": "a", "v": true}\n', 2, "v must be a string"),
        ('{"u": "a", "v": "b", "t": 1}\n{"u": "a", "v": "b", "t": true}\n', 2, "t must be"),
        ('{"u": "a", "v": "b", "p": 2}\n', 1, "p must be at most 1"),
    ],
)
def test_a_fault_is_named_with_its_line(refusal, content, line, cause):
    error = refusal(content)
    assert error.line == line and cause in error.cause
