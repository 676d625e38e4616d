import random
import tracemalloc

import pytest

from streamcrit.formats import spool
from streamcrit.formats.read import FormatError, read_events


def test_nothing_comes_out_of_a_file_whose_last_row_is_bad(tmp_path, small_chunks):
    (tmp_path / "links").write_text("a b\n" * 11_000 + "a\n")
    with pytest.raises(FormatError, match="line 11001"):
        next(read_events(tmp_path / "links"))


@pytest.mark.parametrize("run", [7, 1000])
def test_rows_are_sorted_stably_across_runs(read, monkeypatch, run):
    monkeypatch.setattr(spool, "RUN_EVENTS", run)
    monkeypatch.setattr("streamcrit.formats.text.source.CHUNK_BYTES", 64)
    draw = random.Random(run)
    times = [*range(30), *(draw.randrange(50) for _ in range(400))]
    content = "u,v,t\n" + "".join(f"n{n},hub,{t}\nm{n},hub,\n" for n, t in enumerate(times))
    order = sorted(range(len(times)), key=times.__getitem__)
    expected = [f"{letter}{n}" for n in order for letter in "nm"]
    assert [event["u"] for event in read(content, format="csv")] == expected


def test_memory_does_not_grow_with_the_file(tmp_path, small_chunks):
    peaks = []
    for rows in (4000, 12_000):
        path = tmp_path / str(rows)
        path.write_text("".join(f"router{n} switch{n} {1700000000 + n}\n" for n in range(rows)))
        tracemalloc.start()
        assert sum(map(len, read_events(path))) == rows
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]
