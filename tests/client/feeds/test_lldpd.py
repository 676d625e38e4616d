"""The feed that runs lldpcli, against two real lldpd in network namespaces."""

import grp
import os
import re
import shutil
import signal
import subprocess
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest

from tests.support import sandbox
from tests.support.daemon import until

pytestmark = pytest.mark.skipif(
    os.geteuid() != 0 or not (shutil.which("lldpd") and shutil.which("ip")),
    reason="needs root, lldpd and iproute2",
)


def ip(*words):
    return subprocess.run(["ip", *words], check=True, capture_output=True, text=True).stdout


class Host:
    def __init__(self, name, folder, start):
        self.name, self.socket = name, folder / f"{name}.sock"
        self.space, self._folder, self._start = f"lldp-{os.getpid()}-{name}", folder, start
        ip("netns", "add", self.space)

    def start(self):
        settings = self._folder / f"{self.name}.conf"
        settings.write_text(
            f"configure system hostname {self.name}\nconfigure lldp tx-interval 1\n"
        )
        self.socket.unlink(missing_ok=True)
        self._start(
            "ip", "netns", "exec", self.space, "lldpd", "-d", "-u", self.socket, "-O", settings
        )

    def stop(self, number=signal.SIGKILL):
        for pid in ip("netns", "pids", self.space).split():
            with suppress(ProcessLookupError):
                os.kill(int(pid), number)
        until(lambda: not ip("netns", "pids", self.space))


@pytest.fixture
def hosts(start):
    with ExitStack() as stack:
        # lldpd gives up its rights, and then cannot enter pytest's folder.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        folder.chmod(0o755)
        made = []
        for name in "ab":
            try:
                made.append(Host(name, folder, start))
            except subprocess.CalledProcessError:
                pytest.skip("network namespaces cannot be made here")
            stack.callback(ip, "netns", "del", made[-1].space)
            stack.callback(made[-1].stop)
        a, b = made
        ip("-n", a.space, "link", "add", "eth0", "type", "veth", "peer", "eth1", "netns", b.space)
        ip("-n", a.space, "link", "set", "eth0", "up")
        ip("-n", b.space, "link", "set", "eth1", "up")
        yield a, b


def test_the_feed_outlives_lldpd(site, hosts):
    a, b = hosts
    site.daemon.start()
    feed = site.feed("--lldpcli", f"lldpcli -u {a.socket}", "--node", "a", "--every", 600)
    until(lambda: site.quiet() == {"lldp:a": True})
    a.start()
    b.start()
    until(lambda: site.working() == ["a b"] and site.quiet() == {"lldp:a": False})

    b.stop(signal.SIGTERM)
    until(lambda: site.working() == [])
    b.start()
    until(lambda: site.working() == ["a b"])

    a.stop()
    until(lambda: site.quiet() == {"lldp:a": True})
    b.stop()
    assert site.working() == ["a b"]
    a.start()
    until(lambda: site.working() == [] and site.quiet() == {"lldp:a": False})
    feed.terminate()
    assert feed.wait(60) == 0


def test_the_feed_runs_under_its_unit_with_the_groups_that_the_manual_names(site, hosts, start):
    manual = (sandbox.PROJECT / "docs/operations.md").read_text()
    groups = re.search(r"lldp.*\| `(.+?)` \|", manual)[1]
    if not {each.gr_name for each in grp.getgrall()} >= {"adm", "_lldpd"} or sandbox.obstacle():
        pytest.skip("needs Debian's groups, and a mount namespace")
    a, b = hosts
    root = a.socket.parent
    (root / "etc/streamcrit/feeds").mkdir(parents=True)
    (root / "etc/streamcrit/feeds/a.conf").write_text(
        f"FEED=--lldpcli 'lldpcli -u {a.socket}' --node a --connect {site.daemon.endpoint}"
    )
    unit = (sandbox.PROJECT / "systemd/streamcrit-feed@.service").read_text()
    (root / "unit").write_text(
        unit.replace("[Service]", f"[Service]\nSupplementaryGroups={groups}")
    )
    site.daemon.start()
    a.start()
    b.start()
    until(a.socket.exists)
    feed = start(*sandbox.command(root / "unit", root, "a"))
    until(lambda: site.working() == ["a b"] or "denied" in feed.log())
    assert site.working() == ["a b"], feed.log()
