"""The units in systemd/, installed as docs/operations.md says."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from numba.core.caching import UserProvidedCacheLocator
from numba.core.dispatcher import Dispatcher

from streamcrit.warmup import warm_up
from streamcrit_daemon.transport import frame_scan
from tests.client.run.instance import Instance
from tests.support import sandbox
from tests.support.daemon import Daemon, free_endpoint, until
from tests.support.peer import Peer

UNITS = sandbox.PROJECT / "systemd"
RUN = UNITS / "streamcrit.service"
DAEMON, FEED = UNITS / "streamcritd.service", UNITS / "streamcrit-feed@.service"


@pytest.fixture
def root(tmp_path):
    if reason := sandbox.obstacle():
        pytest.skip(reason)
    (tmp_path / "etc/streamcrit/feeds").mkdir(parents=True)
    return tmp_path


def fill_cache(cache):
    """Copy in the compiled kernels, but for the smallest. Returns the pattern of its index file."""
    warm_up()
    frame_scan.warm_up()
    modules = [module for name, module in sys.modules.items() if name.startswith("streamcrit")]
    kernels = {
        kernel
        for module in modules
        for kernel in vars(module).values()
        if isinstance(kernel, Dispatcher) and kernel.stats.cache_path and kernel.signatures
    }
    if not kernels:
        pytest.skip("no kernel is cached")
    sizes = {}
    for kernel in kernels:
        source = kernel.py_func.__code__.co_filename
        folder = cache / UserProvidedCacheLocator.get_suitable_cache_subpath(source)
        folder.mkdir(parents=True, exist_ok=True)
        stem = f"{Path(source).stem}.{kernel.py_func.__qualname__}-*"
        copies = [shutil.copy(path, folder) for path in Path(kernel.stats.cache_path).glob(stem)]
        sizes[f"{folder.name}/{stem}"] = sum(Path(copy).stat().st_size for copy in copies)
    smallest = min(sizes, key=sizes.get)
    for path in cache.glob(smallest):
        path.unlink()
    return f"{smallest}.nbi"


def test_both_units_do_their_jobs_under_their_restrictions(root):
    endpoint, cache, events = free_endpoint(), root / "var/cache/streamcrit", root / "routers.log"
    settings = (UNITS / "streamcritd.toml").read_text().replace("tcp://127.0.0.1:5570", endpoint)
    (root / "etc/streamcrit/streamcritd.toml").write_text(settings)
    (root / "etc/streamcrit/feeds/a.conf").write_text(
        f"FEED={events} --follow --connect {endpoint}"
    )
    line = "Mar  4 10:00:00 b 9: %OSPF-5-ADJCHG: Process 1, Nbr {} on Gi{} from LOADING to FULL\n"
    events.write_text(line.format("a", 0) + line.format("c", 1))
    uncached = fill_cache(cache)

    with Daemon(command=sandbox.command(DAEMON, root)) as daemon, Peer(endpoint) as peer:
        until(lambda: "all kernels are compiled" in daemon.log, 500)
        assert "separate process" not in daemon.log and list(cache.glob(uncached))
        with subprocess.Popen(sandbox.command(FEED, root, "a")) as feed:
            try:
                until(lambda: peer.ask("status")["links"] == 2 or feed.poll() is not None)
            finally:
                feed.terminate()
        assert feed.returncode == 0
        assert peer.ask("critical", k=1)["nodes"][0]["node"] == "b"
        assert Path(peer.ask("snapshot")["paths"][0]).stat().st_uid == sandbox.USER
        assert daemon.stop() == 0
        daemon.start()
        assert peer.ask("status")["links"] == 2
        assert daemon.log.count("compiling kernels") == 1 and "error" not in daemon.log


def test_the_one_unit_runs_everything_and_may_ping(root):
    """In a network of its own, whose only address is loopback."""
    state, folder = root / "var/lib/streamcrit", root / "etc/streamcrit"
    (folder / "cables.csv").write_text("u,v\ngw,127.0.0.1\n")
    text = f"""
        roots = ["gw"]
        daemon = {{ data = "{state}", bind = "ipc://{state}/socket" }}
        feed = [{{ from = "cables.csv" }}, {{ format = "ping", from = "127.0.0.1", every = 1 }}]
    """
    fill_cache(root / "var/cache/streamcrit")
    ready = 'ip link set lo up; echo 0 65535 > /proc/sys/net/ipv4/ping_group_range; exec "$@"'
    command = ["unshare", "--net", "sh", "-ec", ready, "sh", *sandbox.command(RUN, root)]

    def pinged():
        rows = one.client.sources()["sources"]
        return [row["observations"] for row in rows if row["source"] == "ping"] == [1]

    with Instance(folder, text, command) as one:
        until(lambda: one.client.status()["served"] == 2 and pinged())
        assert one.reload(text.replace('["gw"]', '["gw", "127.0.0.1"]'))
        until(lambda: one.client.status()["roots"] == 2)
        assert one.stop() == 0
    assert (state / "run/roots.json").stat().st_uid == sandbox.USER
    assert "fail" not in one.log and "cannot" not in one.log


@pytest.mark.parametrize(
    ("attempt", "refusal"),
    [
        ("socket.socket(socket.AF_PACKET)", "Address family not supported"),
        ("os.chown('{root}/var/lib/streamcrit', -1, -1)", "Operation not permitted"),
        ("open('{root}/open-to-all', 'w')", "Read-only file system"),
        ("open('/etc/shadow')", "Permission denied"),
    ],
)
def test_the_sandbox_does_restrict(root, attempt, refusal):
    (root / "open-to-all").touch()
    (root / "open-to-all").chmod(0o666)
    script = f'bin/python -c "import os, socket; {attempt.format(root=root)}"'
    (root / "unit").write_text(DAEMON.read_text().replace("bin/streamcritd", script))
    ended = subprocess.run(sandbox.command(root / "unit", root), capture_output=True, text=True)
    assert refusal in ended.stderr


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd-analyze is absent")
@pytest.mark.parametrize("shipped", [RUN, DAEMON, FEED], ids=["run", "daemon", "feed"])
def test_the_units_are_sound_and_hardened(shipped, tmp_path):
    unit = tmp_path / shipped.name
    unit.write_text(shipped.read_text().replace("/opt/streamcrit", sys.prefix))
    for check in (["verify"], ["security", "--offline=true", "--threshold=25"]):
        ended = subprocess.run(["systemd-analyze", *check, unit], capture_output=True, text=True)
        assert ended.returncode == 0, ended.stdout + ended.stderr
        assert str(unit) not in ended.stderr
