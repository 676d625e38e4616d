"""Several files read as one."""

import pytest

from streamcrit.formats.read import FormatError, ReadOptions, read_files
from streamcrit.formats.tables.roles import parse_columns
from tests.formats.events import describe, down, up


@pytest.fixture
def batches(tmp_path):
    def batches(*contents, **options):
        paths = [tmp_path / str(number) for number in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_text(content)
        return read_files(list(map(str, paths)), ReadOptions(**options))

    return batches


def test_files_are_merged_by_time_and_one_without_times_holds_from_the_start(batches):
    logs = "u,v,t,op\na,b,7,down\na,b,3,down\n", "u,v,t\na,b,5\n"
    assert list(batches(*logs, "a b\n", root=("b",))) == [
        [
            up("a", "b", t=3),
            describe("b", root=True, t=3),
            down("a", "b", t=3),
            up("a", "b", t=5),
            down("a", "b", t=7),
        ]
    ]


def test_each_table_takes_the_columns_that_it_has(batches):
    tables = "u;v;duct\na;b;K\n", "site,flats\nb,4\n"
    [events] = batches(*tables, columns=parse_columns("risks=duct,weight=flats"))
    assert events == [up("a", "b", risks=("K",)), describe("b", weight=4)]
    with pytest.raises(FormatError, match="'pipe'"):
        next(batches(*tables, columns=parse_columns("risks=pipe,weight=flats")))


def test_nothing_comes_out_if_the_last_file_is_bad(batches):
    with pytest.raises(FormatError, match="1, line 2"):
        next(batches("a b\n", "node,weight\na,-1\n"))
