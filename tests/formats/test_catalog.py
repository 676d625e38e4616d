import re
from pathlib import Path

from streamcrit.formats.catalog import FORMATS
from streamcrit_client.cli.commands.query import Query


def test_each_format_is_offered_by_the_command_and_named_in_the_manual():
    [option] = [each for each in Query("critical").params if "--format" in each.opts]
    assert list(option.type.choices) == list(FORMATS)
    manual = (Path(__file__).parents[2] / "docs/files.md").read_text()
    assert set(FORMATS) <= set(re.findall(r"`([\w-]+)`", manual))
