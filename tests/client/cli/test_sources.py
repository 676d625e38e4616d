from streamcrit_client import Client
from tests.client.command import run
from tests.observations.reporting import report, seen
from tests.support.daemon import Daemon


def test_doubts_outlast_a_kill_and_go_with_their_source(tmp_path):
    with Daemon("--data", tmp_path) as daemon, Client(daemon.endpoint) as client:
        reports = [
            report("lldp", "neighbor", seen("ash e0", "birch e0"), seen("Ash e1", "birch e1")),
            report("log", "adjacency", seen("ash e0", "birch", "down")),
            report("log", "alert", seen("ash e7", "birch e7", "down")),
            report("poll", "alert", error="cannot\x1b[2J read"),
        ]
        assert "'ash e7' to 'birch e7'" in client.ingest(reports)["doubts"][0]
    with Daemon("--data", tmp_path) as daemon:
        shown = run("sources", "--connect", daemon.endpoint).stdout
        for line in (
            r"poll: cannot\x1b[2J read",
            "ash -- birch [e0|e0] counts as down",
            "log says down at ash; lldp says up at ash",
            "ash e7 -- birch e7 is down, says log",
            "Ash and ash",
        ):
            assert line in shown
        refused = run("sources", "--forget", "lgo", "--connect", daemon.endpoint)
        assert (refused.returncode, "no source 'lgo'" in refused.stderr) == (1, True)
        mistyped = run("sources", "--forget", "log", "--at", "tea", "--connect", daemon.endpoint)
        assert mistyped.returncode == 2
        shown = run("sources", "--forget", "log", "--connect", daemon.endpoint).stdout
        assert "Disputed" not in shown and "Unmatched" not in shown and "Ash and ash" in shown
