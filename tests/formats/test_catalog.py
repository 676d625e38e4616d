import inspect
import re
from pathlib import Path
from pkgutil import resolve_name

import pytest

from streamcrit.formats.catalog import FEEDS, FORMATS
from streamcrit.formats.context import ReadOptions
from streamcrit_client.cli.commands.query import Query
from streamcrit_client.feeds.job import Job


def test_each_format_is_offered_by_the_command_and_named_in_the_manual():
    [option] = [each for each in Query("critical").params if "--format" in each.opts]
    assert list(option.type.choices) == list(FORMATS)
    manual = (Path(__file__).parents[2] / "docs/files.md").read_text()
    assert set(FORMATS) <= set(re.findall(r"`([\w-]+)`", manual))


@pytest.mark.parametrize("name", FEEDS)
def test_a_row_names_functions_that_take_its_options(name):
    row = FEEDS[name]
    assert callable(resolve_name(f"streamcrit.formats.{row.parser}:parse"))
    own = {each.name: "x" for each in row.options if each.name not in Job.__annotations__}
    assert row.api or row.run or not own
    job = Job(reading=ReadOptions(format=name), options=own)
    for poller, arguments in ((row.api, ["reading"]), (row.run, ["reading", "reporter"])):
        if poller:
            inspect.signature(job.poller(poller)).bind(*arguments)
