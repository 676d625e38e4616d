"""Cables from a table, and their states from real snmpd, snmp_exporter, Prometheus and snmptrapd.

One daemon is fed by polling alone, and one by traps alone.
"""

import json
import re
import sys
from contextlib import ExitStack

import pytest

from streamcrit_client import Client
from tests.lab.network import Network, missing
from tests.support.daemon import Daemon, until

REASON = missing("snmpd", "snmptrapd", "prometheus", "prometheus-snmp-exporter")
pytestmark = pytest.mark.skipif(bool(REASON), reason=str(REASON))

FEED = sys.executable, "-m", "streamcrit_client.cli", "feed"
IF_INDEX, IF_STATUS, IF_NAME = (
    f"1.3.6.1.2.1.{end}" for end in ("2.2.1.1", "2.2.1.8", "31.1.1.1.1")
)
SNMPD = """
rocommunity public 10.0.0.0/16
trap2sink {station} public
createUser internal
iquerySecName internal
rouser internal noauth
notificationEvent down .1.3.6.1.6.3.1.1.5.3 {variables}
notificationEvent up .1.3.6.1.6.3.1.1.5.4 {variables}
monitor -r 1 -S -e down linkDown .1.3.6.1.2.1.2.2.1.8 != 1
monitor -r 1 -S -e up linkUp .1.3.6.1.2.1.2.2.1.8 == 1
"""
LOOKUP = {"labels": ["ifIndex"], "labelname": "ifName", "oid": IF_NAME, "type": "DisplayString"}
METRIC = {"name": "ifOperStatus", "oid": IF_STATUS, "type": "gauge", "lookups": [LOOKUP]}
EXPORTER = {
    "if_mib": {
        "walk": [IF_STATUS, IF_NAME],
        "metrics": [METRIC | {"indexes": [{"labelname": "ifIndex", "type": "gauge"}]}],
    }
}
SCRAPE = {
    "job_name": "snmp",
    "scrape_interval": "1s",
    "metrics_path": "/snmp",
    "relabel_configs": [
        {"source_labels": ["__address__"], "target_label": "__param_target"},
        {"source_labels": ["__address__"], "target_label": "instance"},
        {"target_label": "__address__", "replacement": "127.0.0.1:9116"},
    ],
}
PROMETHEUS = "http://127.0.0.1:9090"


class Site:
    """Three switches, each with a management cable to `station`. The traps of s3 name no port."""

    def __init__(self, network, stack):
        self.folder, self._stack = network.folder, stack
        self.station, *self.switches = map(network.router, ("nms", "s1", "s2", "s3"))
        s1, s2, s3 = self.switches
        self.cables = [network.cable(*ends) for ends in ((s1, s2), (s1, s2), (s2, s3), (s1, s3))]
        self.addresses, self.agents = {}, {}
        for switch in self.switches:
            network.cable(self.station, switch)
            near, far = (
                each.interfaces[-1].address.split("/")[0] for each in (self.station, switch)
            )
            variables = f".{IF_INDEX}" if switch is s3 else f".{IF_INDEX} .{IF_NAME}"
            settings = self._write(
                f"{switch}.conf", SNMPD.format(station=near, variables=variables)
            )
            options = (
                "-f",
                "-Lo",
                "-m",
                "",
                "-C",
                "-c",
                settings,
                f"--persistentDir={switch.folder}",
            )
            self.addresses[switch], self.agents[switch] = far, switch.serve("snmpd", *options)
        rows = [f"{each.a},{each.a_port},{each.b},{each.b_port}\n" for each in self.cables]
        self._table = self._write("cables.csv", "device_a,port_a,device_b,port_b\n" + "".join(rows))
        names = "".join(f"{switch} {at}\n" for switch, at in self.addresses.items())
        self._aliases = self._write("names.txt", names)

    def start_prometheus(self):
        # YAML includes JSON.
        settings = self._write("snmp.yml", json.dumps(EXPORTER))
        listen = "--web.listen-address=127.0.0.1:9116"
        self.exporter = self.station.serve(
            "prometheus-snmp-exporter", f"--config.file={settings}", listen
        )
        job = SCRAPE | {"static_configs": [{"targets": list(self.addresses.values())}]}
        settings = self._write("prometheus.yml", json.dumps({"scrape_configs": [job]}))
        options = f"--storage.tsdb.path={self.folder}/tsdb", "--web.listen-address=127.0.0.1:9090"
        return self.station.serve("prometheus", f"--config.file={settings}", *options)

    def start_snmptrapd(self):
        log = self.folder / "traps.log"
        settings = self._write("snmptrapd.conf", "authCommunity log public\n")
        options = "-f", "-n", "-m", "", "-C", "-c", settings, f"--persistentDir={self.folder}"
        self.station.serve("snmptrapd", *options, "-Lf", log)
        until(lambda: log.exists() and "NET-SNMP version" in log.read_text())
        return log

    def daemon(self, name, *feed):
        """The client of a daemon that has the table, and then this feed."""
        endpoint = f"ipc://{self.folder}/{name}"
        self._stack.enter_context(Daemon(bind=endpoint))
        self.station.run(*FEED, self._table, "--connect", endpoint)
        self.station.serve(*FEED, *feed, "--aliases", self._aliases, "--connect", endpoint)
        return self._stack.enter_context(Client(endpoint, wait=60))

    def _write(self, name, text):
        (self.folder / name).write_text(text)
        return self.folder / name


@pytest.fixture
def site():
    with Network() as network, ExitStack() as stack:
        yield Site(network, stack)


def failed(client):
    links = client.request("topology")["links"]
    assert len(links) == 4
    return [(row["u"], row["v"], row["key"]) for row in links if not row["up"]]


def source(client):
    return next(iter(client.request("sources")["sources"]), {})


def test_a_pulled_cable_shows_by_polling_alone_and_by_traps_alone(site):
    prometheus, log = site.start_prometheus(), site.start_snmptrapd()
    polled = site.daemon("polled", "--format", "prometheus", PROMETHEUS, "--every", 0.5)
    trapped = site.daemon("trapped", "--format", "traps", log, "--follow")
    daemons, (_, s2, s3) = (polled, trapped), site.switches
    # Each switch has its loopback, its management port, and two or three others. And it answers.
    until(lambda: source(polled).get("observations") == 14 + 3 and source(trapped))
    assert failed(polled) == failed(trapped) == []

    polled.ingest([{"op": "describe", "u": "s1", "root": True}])
    assert not polled.request("sources")["unseen"]
    site.cables[1].carry(False)
    until(lambda: all(failed(each) == [("s1", "s2", "eth1|eth1")] for each in daemons))
    assert source(trapped)["rejected"] == 0

    site.cables[1].carry(True)
    site.cables[2].carry(False)
    pulled = [("s2", "s3", "eth2|eth0")]
    until(lambda: all(failed(each) == pulled for each in daemons))
    until(lambda: source(trapped)["rejected"] == 1)
    assert "of 's3' names only ifIndex" in (site.station.folder / "out").read_text()

    # The scrapes of two switches fail, then those of all, and then Prometheus is gone.
    for switch in (s2, s3):
        site.agents[switch].kill()
    out = site.station.folder / "out"
    until(lambda: all(re.search(f"no series any more.*'{s}'", out.read_text()) for s in (s2, s3)))
    heard = source(polled)["heard"]
    until(lambda: source(polled)["heard"] > heard + 1)
    assert failed(polled) == pulled and not source(polled)["error"]
    until(lambda: polled.request("outages").get("unexplained") == ["s2", "s3"])
    # A dead exporter fails every scrape, and that shows no silent device.
    site.exporter.kill()
    until(lambda: "no series" in (source(polled)["error"] or ""))
    until(lambda: re.search("exporter may be at fault.*'s1'", out.read_text()))
    assert "s1" not in polled.request("outages").get("unexplained", ())
    prometheus.kill()
    until(lambda: "no connection" in source(polled)["error"])
    assert failed(polled) == pulled and source(polled)["quiet"]
