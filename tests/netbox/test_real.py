"""A real NetBox, fed to a real daemon. `make test-netbox` runs it; see `server`."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from streamcrit_client import Client
from tests.netbox.campus import LINKS, Campus
from tests.netbox.server import manage, netbox
from tests.support.daemon import Daemon

FOLDER = os.environ.get("STREAMCRIT_NETBOX")
pytestmark = [
    pytest.mark.skipif(not FOLDER, reason="a real NetBox takes minutes; run `make test-netbox`"),
    pytest.mark.timeout(3600),
]

# An administrator's token, and one of each version for a user who may view what the manual lists.
TOKENS = """
from core.models import ObjectType
from users.models import ObjectPermission, Token, User

reader = User.objects.create_user("reader")
permission = ObjectPermission.objects.create(name="streamcrit", actions=["view"])
permission.object_types.set(ObjectType.objects.filter(model__in=["device", "interface", "circuit"]))
permission.users.add(reader)
admin = User.objects.create_superuser("admin")
for user, version in ((admin, 2), (reader, 2), (reader, 1)):
    token = Token(user=user, version=version, write_enabled=user is admin)
    token.save()
    print(f"nbt_{token.key}.{token.token}" if version == 2 else token.token)
"""
# What "Export, All Data" in the list of cables gives.
EXPORT = """
from django.test import Client
from users.models import User

browser = Client(SERVER_NAME="127.0.0.1")
browser.force_login(User.objects.get(username="admin"))
print(browser.get("/dcim/cables/?export").getvalue().decode(), end="")
"""


@pytest.fixture(scope="module")
def campus():
    folder = Path(FOLDER).absolute()
    folder.mkdir(exist_ok=True)
    with netbox(folder) as url:
        admin, *tokens = manage(folder, "shell", "-v", "0", "-c", TOKENS).split()
        campus = Campus(url, admin)
        campus.build()
        campus.url, campus.folder, campus.tokens = url, folder, tokens
        yield campus


@pytest.fixture
def client():
    with Daemon() as daemon, Client(daemon.endpoint) as client:
        yield client


@pytest.fixture
def feed(campus, client, tmp_path):
    def feed(*options, token=campus.tokens[0], status=0):
        (tmp_path / "token").write_text(token)
        command = (
            sys.executable,
            "-m",
            "streamcrit_client.cli",
            "feed",
            "--connect",
            client.endpoint,
        )
        api = "--format", "netbox", campus.url, "--token-file", tmp_path / "token"
        arguments = options if options and isinstance(options[0], Path) else (*api, *options)
        done = subprocess.run([*command, *arguments], capture_output=True, text=True)
        assert done.returncode == status and token not in done.stderr, done.stderr
        return done.stderr

    return feed


def links(client):
    rows = client.request("topology")["links"]
    return {(*sorted([row["u"], row["v"]]), row["key"]): row["up"] for row in rows}


def expected(cables):
    found = {}
    for (u, u_port, v, v_port), (works, _) in cables.items():
        found[*sorted([u, v]), f"{u_port}|{v_port}" if v_port else ""] = works
    return found


@pytest.mark.parametrize("version", [0, 1])
def test_its_links_risks_roots_and_weights(campus, client, feed, version):
    said = feed("--root-role", "core", "--weight-field", "customers", token=campus.tokens[version])
    assert links(client) == expected(LINKS)
    assert "management only" in said and "'core1 eth7'" in said
    assert client.status()["roots"] == 2
    assert client.request("impact", risks=["panel:pp-mid"])["service"]["weight_lost"] == 40
    assert client.request("impact", risks=["site:South"])["service"]["weight_lost"] == 7


def test_a_selection_and_a_wrong_token(client, feed):
    assert "403" in feed(token="nbt_wrong.wrong", status=1) and links(client) == {}
    feed("--site", "north", "--site", "south", "--tag", "backbone")
    kept = {"core1", "core2", "edge (South)", "VPN"}
    assert links(client) == expected({k: LINKS[k] for k in LINKS if {k[0], k[2]} <= kept})


def test_its_export(campus, client, feed, tmp_path):
    (tmp_path / "cables.csv").write_text(manage(campus.folder, "shell", "-v", "0", "-c", EXPORT))
    feed(tmp_path / "cables.csv")
    # It names the port that has the cable, and not its channels.
    cabled = [(*ends[:3], ends[3].partition(":")[0]) for ends in LINKS]
    cabled = [ends for ends in cabled if ends[3] not in ("", "wlan0")]
    assert links(client) == expected({ends: (ends[:2] != ("core1", "eth3"), ()) for ends in cabled})


def test_changes_in_netbox_arrive_and_undo_no_failure(campus, client, feed):
    feed()
    down = {"u": "core1", "u_port": "eth2", "state": "down"}
    client.ingest([{"op": "report", "source": "test", "evidence": "port", "observations": [down]}])
    campus.request("PATCH", f"dcim/cables/{campus.cables['planned']}", {"status": "connected"})
    campus.request("DELETE", f"dcim/cables/{campus.cables['first']}")
    campus.request("DELETE", f"dcim/devices/{campus.devices['spare']}")
    feed()
    changed = expected(LINKS) | {
        ("core1", "core2", "eth2|eth2"): False,
        ("core1", "edge (North)", "eth3|eth1"): True,
    }
    del changed["core1", "core2", "eth1|eth1"], changed["edge (South)", "spare", "eth3|eth1"]
    assert links(client) == changed
    assert "spare" not in {row["node"] for row in client.request("topology")["nodes"]}
