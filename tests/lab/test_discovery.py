"""SNMP version 3 and discovery, against real snmpd with lldpd and ospfd as its subagents."""

import itertools
import sys
from pathlib import Path

import pytest

from streamcrit_client import Client
from streamcrit_client.feeds.snmp.credentials import AUTH, PRIVACY
from tests.lab.network import FRR, Network, Router, missing
from tests.support.daemon import Daemon, until

REASON = missing("snmpd")
if not REASON and not any(Path("/usr/lib").glob("*/frr/modules/ospfd_snmp.so")):
    REASON = "not installed: frr-snmp"
pytestmark = pytest.mark.skipif(bool(REASON), reason=str(REASON))

FEED = sys.executable, "-m", "streamcrit_client.cli", "feed", "--format", "snmp"
SECRETS = {"auth_password": "first secret", "privacy_password": "second secret"}
CIPHERS = {"aes192": "AES-192", "aes256": "AES-256", "aes192c": "AES192C", "aes256c": "AES256C"}
USERS = {
    f"{auth}-{privacy}": {"user": f"{auth}-{privacy}", "auth": auth, "privacy": privacy, **SECRETS}
    for auth, privacy in itertools.product(AUTH, PRIVACY)
}
PROBE = """
import sys
from concurrent.futures import ThreadPoolExecutor
from streamcrit_client.feeds.snmp.agent import probe
from streamcrit_client.feeds.snmp.credentials import read_credentials

def ask(path):
    try:
        return probe("127.0.0.1", read_credentials(path))
    except OSError as error:
        return error
print(*ThreadPoolExecutor(8).map(ask, sys.argv[1:]), sep="\\n")
"""


class ManagedRouter(Router):
    def boot(self):
        self._agentx = self.folder / "run/agentx"
        lines = ["master agentx", f"agentXSocket {self._agentx}", "agentXPerms 777 777"]
        for name, user in USERS.items():
            auth = user["auth"].upper().replace("SHA", "SHA-").rstrip("-")
            privacy = CIPHERS.get(user["privacy"], user["privacy"].upper())
            lines += [f'createUser {name} {auth} "first secret" {privacy} "second secret"']
            lines += [f"rouser {name} priv"]
        (settings := self.folder / "snmpd.conf").write_text("\n".join([*lines, ""]))
        options = "-f", "-Lo", "-m", "", "-C", "-c", settings, f"--persistentDir={self.folder}/run"
        self.serve("snmpd", *options)
        until(self._agentx.exists)
        super().boot()

    def serve(self, *words):
        if words[0] == "lldpd":
            words = (*words, "-x", "-X", self._agentx, "-m", self.loopback)
        elif words[0] == FRR / "ospfd":
            (self.folder / "etc/frr.conf.d").mkdir(exist_ok=True)
            (self.folder / "etc/frr.conf.d/frr.conf").write_text(f"agentXSocket {self._agentx}\n")
            words = ("env", "SNMPCONFPATH=/etc/frr/frr.conf.d", "MIBS=", *words, "-M", "snmp")
        return super().serve(*words)

    def start_routing(self):
        super().start_routing()
        self.run("vtysh", "-d", "ospfd", "-c", "configure", "-c", "agentx")


def credentials(path, user):
    path.write_text("".join(f'{key} = "{value}"\n' for key, value in user.items()))
    return path


@pytest.fixture(scope="module")
def network():
    """r1 = r2 - r3, with two cables between the first two."""
    with Network() as network:
        r1, r2, r3 = (network.router(name, ManagedRouter) for name in ("r1", "r2", "r3"))
        for ends in ((r1, r2), (r1, r2), (r2, r3)):
            network.cable(*ends)
        network.start()
        yield network


def test_every_protocol_of_version_3_works_and_wrong_credentials_are_named(network):
    right = USERS["sha256-aes"]
    changes = ("user", "auth_password", "privacy_password")
    wrong = [right | {key: "something else"} for key in changes] + [right | {"auth": "md5"}]
    users = [*wrong, {"community": "public"}, *USERS.values()]
    paths = [credentials(network.folder / f"{n}.toml", user) for n, user in enumerate(users)]
    lines = network.routers[0].run(sys.executable, "-c", PROBE, *paths).splitlines()
    assert dict(zip(USERS, lines[5:], strict=True)) == dict.fromkeys(USERS, "r1")
    assert all("it refuses the user" in line for line in lines[:4]), lines
    assert "no answer" in lines[4]


def test_one_address_gives_the_map_and_its_faults(network):
    (r1, r2, r3), endpoint = network.routers, f"ipc://{network.folder}/daemon"
    secrets = credentials(network.folder / "snmp.toml", USERS["sha256-aes"])
    options = "--credentials", secrets, "--discover", "192.0.2.0/24", "--every", 1, "--root", "r1"

    def links():
        return {(e["u"], e["v"], e["key"]): e["up"] for e in client.request("topology")["links"]}

    def sources():
        return {e["source"]: e for e in client.request("sources")["sources"]}

    def cut_off():
        return [each["nodes"] for each in client.request("outages")["outages"]]

    def feed():
        return r1.start(*FEED, r1.loopback, *options, "--connect", endpoint, log=log)

    log = network.folder / "feed.log"
    cables = [("r1", "r2", "eth0|eth0"), ("r1", "r2", "eth1|eth1"), ("r2", "r3", "eth2|eth0")]
    with Daemon(bind=endpoint), Client(endpoint, wait=60) as client:
        process = feed()
        kinds = ["snmp", *["snmp+lldp+ospf"] * 3]
        until(lambda: [each["kind"] for each in sources().values()] == kinds)
        until(lambda: links() == dict.fromkeys(cables, True))
        assert not any(each["rejected"] for each in sources().values())

        # The ports stay up, so only OSPF and LLDP can tell.
        network.cables[1].drop(2)
        until(lambda: [link for link, up in links().items() if not up] == [cables[1]])
        network.cables[1].drop(0)

        network.cables[2].carry(False)
        until(lambda: cut_off() == [["r3"]])
        process.kill()
        feed()
        until(lambda: log.read_text().count(f"r3 at {r3.loopback}: no answer") == 2)
        assert sources()[f"snmp:{r3.loopback}"]["cut_off"] and cut_off() == [["r3"]]
        network.cables[2].carry(True)
        until(lambda: all(links().values()) and not any(e["quiet"] for e in sources().values()))

        r2.stop_lldpd()
        until(lambda: "no longer shows its LLDP table" in log.read_text())
    assert "secret" not in log.read_text()
