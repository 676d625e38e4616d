"""`streamcrit rename` and `streamcrit remove`, against a real daemon."""

import time

import pytest

from streamcrit.protocol.errors import RequestError
from streamcrit_client import Client
from streamcrit_client.feeds.nodes import DaemonNodes
from tests.client.command import reply_to, run
from tests.observations.reporting import report, seen
from tests.support.daemon import Daemon


def test_a_week_of_changes_outlasts_a_kill(tmp_path):
    with Daemon("--data", tmp_path) as daemon, Client(daemon.endpoint, wait=60) as client:
        there, long_ago = ("--connect", daemon.endpoint), time.time() - 7200
        client.ingest([{"op": "down", "u": "gw", "v": "gone", "t": long_ago}])
        cables = [seen("a Gi0/1", "gw e1"), seen("a Gi0/2", "gw e2"), seen("a Gi0/3", "leaf e0")]
        client.ingest([report("lldp:a", "neighbor", *cables, full=True, node="a")])
        client.ingest(
            [{"op": "describe", "u": name, "root": name == "gw"} for name in ("gw", "leaf")]
        )

        assert run("rename", "a", "z", *there).stdout.startswith("a is now z.")
        typo = run("remove", "leaf", "typo", *there)
        assert (typo.returncode, "there is no node 'typo'" in typo.stderr) == (1, True)
        with pytest.raises(RequestError, match="no node"):
            client.rename("typo", "b")
        client.remove(links=[("a", "gw", "GigabitEthernet0/2")])
        daemon.kill()
        daemon.start()

        assert DaemonNodes(lambda: Client(daemon.endpoint, wait=60)).names() >= {"a", "z"}
        topology = client.topology()
        assert topology["nodes"][-1].items() >= {"node": "z", "aliases": ["a"]}.items()
        assert [row["key"] for row in topology["links"]] == ["", "e1|Gi0/1", "e0|Gi0/3"]
        assert reply_to("remove", "--down-for", "1h", *there)["nodes"] == ["gone"]
        assert run("remove", "a", "--dry-run", *there).stdout.splitlines() == [
            "Would remove node z",
            "Would forget the feed lldp:a",
            "This would cut off 1 node: leaf",
        ]
        assert reply_to("remove", "a", *there)["feeds"] == ["lldp:a"]
        assert [row["node"] for row in client.topology()["nodes"]] == ["gw", "leaf"]
