"""The ping feed without privileges, on a LAN between two network namespaces."""

import json
import sys

import pytest

from streamcrit_client import Client
from tests.lab.network import Network, missing
from tests.support.daemon import Daemon, until

REASON = missing()
pytestmark = pytest.mark.skipif(bool(REASON), reason=str(REASON))

# The interpreter and the package may lie where only root can read, so it loads them first.
AS_NOBODY = """
import encodings.idna, os, sys
import streamcrit_client.cli.commands.feed, streamcrit_client.feeds.pollers.ping
from streamcrit_client.cli import main
os.setgroups([]); os.setgid(65534); os.setuid(65534)
main(["feed", "--format", "ping", *sys.argv[1:]])
"""


class Lan:
    def __init__(self, network):
        self.folder = network.folder
        self.folder.chmod(0o755)
        self.station, self.far = network.router("nms"), network.router("far")
        self.station.ip(
            f"link add lan type veth peer name lan netns {self.far.namespace}",
            "address add 198.18.0.1/16 dev lan",
            "address add 2001:db8::1/64 dev lan nodad",
            "link set lan up",
        )
        self.far.ip("address add 2001:db8::2/64 dev lan nodad", "link set lan up")

    def allow(self):
        self.station.run("sh", "-c", "echo 65534 65534 >/proc/sys/net/ipv4/ping_group_range")

    def feed(self, aliases, *arguments):
        names, log = self.folder / "names", self.folder / "log"
        names.write_text(aliases)
        words = sys.executable, "-c", AS_NOBODY, "--aliases", names, "--every", 2, *arguments
        self.station.start(*words, log=log)
        return log.read_text


@pytest.fixture
def lan():
    with Network() as network:
        yield Lan(network)


def test_dead_neighbours_do_not_crowd_out_the_living(lan):
    # All namespaces share one table of neighbours, which by default holds 1,024.
    addresses = [f"198.18.{1 + n // 200}.{1 + n % 200}" for n in range(600)]
    living = addresses[400:]
    lan.far.ip(*(f"address add {each}/16 dev lan" for each in living))
    lan.station.ip("route add blackhole 203.0.113.1")
    lan.allow()
    unrouted = ["203.0.113.1", "203.0.113.2", "198.18.255.255", "2001:db8:1::1"]
    log = lan.feed("", "--dry-run", *addresses, *unrouted)
    line = until(lambda: next((e for e in log().split("\n")[:-1] if e.startswith("{")), None))
    report = json.loads(line)
    assert "error" not in report and report["every"] > 2
    expected = dict.fromkeys(addresses + unrouted, "down") | dict.fromkeys(living, "up")
    assert {each["u"]: each["state"] for each in report["observations"]} == expected


def test_a_node_that_falls_silent_is_unexplained(lan):
    lan.far.ip(*(f"address add 198.18.{end}/16 dev lan" for end in ("0.2", "0.3", "0.4", "9.9")))
    endpoint = f"ipc://{lan.folder}/daemon"
    with Daemon(bind=endpoint), Client(endpoint, wait=60) as client:
        (lan.folder / "daemon").chmod(0o777)
        links = [{"op": "up", "u": "core", "v": v} for v in ("r1", "r2", "198.18.0.3")]
        client.ingest([*links, {"op": "describe", "u": "core", "root": True}])

        def source():
            return next(iter(client.request("sources")["sources"]), {})

        aliases = "r1 198.18.0.2 2001:DB8::2\nr2 198.18.9.9\n"
        log = lan.feed(aliases, "--connect", endpoint, "198.18.0.0/24", "2001:db8::/64")
        assert "ping_group_range" in until(lambda: source().get("error")), log()
        assert source()["observations"] == 0

        lan.allow()
        until(lambda: not source()["error"])
        assert (source()["source"], source()["kind"], source()["observations"]) == ("ping",) * 2 + (
            2,
        )

        lan.far.ip("address flush dev lan to 198.18.0.0/16")
        assert until(lambda: client.request("outages").get("unexplained")) == ["198.18.0.3"]
        lan.far.ip("link set lan down")
        until(lambda: client.request("outages").get("unexplained") == ["198.18.0.3", "r1"])
