"""The pages on the measures say what the product does."""

import contextlib
import doctest
import re
import shlex
import time
from pathlib import Path

import pytest

from streamcrit_client import Client
from streamcrit_client.cli import main
from tests.support.daemon import Daemon

DOCS = Path(__file__).parents[2] / "docs"
COMMANDS = re.findall(r"`streamcrit (.+?)`", (DOCS / "questions.md").read_text(encoding="utf-8"))
LINKS = [
    ("core1", "core2"),
    *((core, agg) for core in ("core1", "core2") for agg in ("agg1", "agg2")),
    ("agg1", "edge1"),
    ("agg2", "edge2"),
]
BEFORE = [("up", u, v, 0) for u, v in LINKS]
# At 03:00 UTC on each of the last days, so that "yesterday" has one even if midnight passes.
NIGHTS = [(time.time() // 86400 - days) * 86400 + 3 * 3600 for days in (2, 1, 0)]
INCIDENT = [
    (op, "agg1", "edge1", t + late) for t in NIGHTS for op, late in (("down", 0), ("up", 30))
]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A daemon's endpoint, and a folder with the files that the page names."""
    folder = tmp_path_factory.mktemp("site")
    rows = [("op", "u", "v", "t"), *BEFORE, *INCIDENT]
    (folder / "events.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    with (
        Daemon("--clock", "event", "--snapshot-dir", folder, "--history-days", "100000") as daemon,
        Client(daemon.endpoint) as client,
    ):
        client.ingest({"op": "describe", "u": core, "root": True} for core in ("core1", "core2"))
        client.ingest({"op": "describe", "u": u, "pos": [0, 0]} for u in ("edge1", "edge2"))
        for events, name in ((BEFORE, "earlier.json"), (INCIDENT, "later.json")):
            client.ingest([dict(zip(rows[0], event, strict=True)) for event in events])
            Path(client.request("snapshot")["paths"][0]).rename(folder / name)
        client.ingest([{"op": "describe", "u": "core1", "v": "agg1", "risks": ["duct-7"]}])
        client.ingest([{"op": "tick", "t": time.time() + 86400}])
        work = {"from": NIGHTS[-1] + 3 * 86400, "to": NIGHTS[-1] + 4 * 86400, "nodes": ["agg2"]}
        client.ingest([{"op": "maintenance", "id": "reboot", **work}])
        yield daemon.endpoint, folder


def test_the_worked_example_is_true():
    page = str(DOCS / "measures.md")
    failed, attempted = doctest.testfile(page, module_relative=False, encoding="utf-8")
    assert attempted and not failed


@pytest.mark.parametrize("command", COMMANDS)
def test_each_question_gets_an_answer(command, site, capsys):
    (endpoint, folder), words = site, shlex.split(command)
    if words[0] != "diff" and "--file" not in words:
        words += ["--connect", endpoint]
    with contextlib.chdir(folder), pytest.raises(SystemExit) as end:
        main(words)
    printed = capsys.readouterr()
    assert end.value.code == 0, printed.err
    assert re.search(r"(core|agg|edge)\d|^reachable|connected pairs|^No outage", printed.out)
