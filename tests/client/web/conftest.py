import shutil
import time

import pytest

from streamcrit_client import Client
from tests.client.web.night import HOUR, night
from tests.client.web.running import web
from tests.support.daemon import Daemon

QUIET_BROWSER = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="package")
def endpoint(tmp_path_factory):
    folder = tmp_path_factory.mktemp("daemon")
    with Daemon("--data", folder / "data", "--snapshot-dir", folder / "snapshots") as daemon:
        yield daemon.endpoint


@pytest.fixture
def client(endpoint):
    """A client of the shared daemon, whose graph is empty and which knows no feed or window."""
    with Client(endpoint, wait=30) as connected:
        feeds = [row["source"] for row in connected.sources()["sources"]]
        connected.ingest([{"op": "report", "source": name, "forget": True} for name in feeds])
        for window in connected.maintenance()["windows"]:
            connected.cancel_maintenance(window["id"])
        nodes = connected.request("topology", limit=100_000)["nodes"]
        connected.ingest([{"op": "remove", "u": row["node"]} for row in nodes])
        yield connected


@pytest.fixture(scope="package")
def last_night():
    """A client and the page's URL, for a daemon of its own: the shared one cannot go back."""
    with Daemon() as daemon, Client(daemon.endpoint) as client, web(daemon.endpoint) as (_, url):
        client.ingest(night(time.time() - 4 * HOUR))
        yield client, url


@pytest.fixture(scope="package")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        pytest.skip("chromium is not on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET_BROWSER)


@pytest.fixture
def page(browser):
    """A tab. A script error, a dialog or a breach of the page's policy fails the test."""
    tab, faults = browser.new_page(viewport={"width": 1400, "height": 850}), []
    tab.set_default_timeout(90_000)
    tab.on("pageerror", faults.append)
    tab.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    tab.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
    yield tab
    tab.close()
    assert not faults
