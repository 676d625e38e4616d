import random

import pytest

from streamcrit.formats import repeats


@pytest.mark.parametrize(
    ("content", "merged"),
    [
        ("a b\nb c\nb a\n", True),
        ("u,v,key\na,b,1\na,b,2\n", False),
        ("u,v,state\na,b,up\na,b,down\n", True),
        ("u,v,date\na,b,2020-01-01\na,b,2024-01-01\n", True),
        ("u,v,t,state\na,b,1,up\na,b,2,down\na,b,2,up\na,b,3,up\n", False),
        ("u,v,t,state\na,b,1,up\nb,a,1,up\na,b,2,down\n", True),
        ('{"links": [["a", "b"], ["b", "a"]]}', True),
        ('{"multigraph": true, "links": [["a", "b"], ["b", "a"]]}', False),
        ("2\n0: 1\n1: 0\n", False),
    ],
)
def test_entries_that_become_one_link_are_told(read, notes, content, merged):
    read(content)
    assert len(notes) == merged and all("1 entry was merged" in note for note in notes)


@pytest.mark.parametrize("run", [20, 10_000])
def test_the_count_is_exact_across_runs(read, notes, monkeypatch, run):
    monkeypatch.setattr(repeats, "RUN_LINKS", run)
    monkeypatch.setattr("streamcrit.formats.text.source.CHUNK_BYTES", 64)
    draw = random.Random(run)
    pairs = [draw.sample(range(40), 2) for _ in range(500)]
    read("".join(f"{u} {v}\n" for u, v in pairs), format="edgelist")
    assert f" {len(pairs) - len(set(map(frozenset, pairs)))} entries were merged" in notes[0]


def test_the_first_repeat_is_named(read, notes):
    read("a b\nb c\nc b\nb a\n")
    assert "such as 'c' to 'b'" in notes[0]
