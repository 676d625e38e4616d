"""A daemon whose kernels are not compiled yet."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from tests.support.daemon import Daemon, cold_environment, until
from tests.support.peer import Peer, ring, ups

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="finds processes in /proc")

_KERNELS = """
from streamcrit.kernels.jit import kernel

@kernel
def double(number):
    return 2 * number
"""
_PROGRAM = """
import logging, sys, threading
from streamcrit_daemon.compiling.compiler import Compiler
from streamcrit_daemon.counters import Counters
{trouble}
from tiny import double

logging.basicConfig(level=logging.INFO)
counters = Counters("wall")
Compiler(counters).start(lambda: double(1))
assert double(21) == 42
for thread in set(threading.enumerate()) - {{threading.current_thread()}}:
    thread.join()
assert counters.copy()["kernels"] == {{"compiling": False, "waiting": 0}}
print("loaded" if double.stats.cache_hits else "compiled here")
"""
# As `sitecustomize`, it holds the daemon's compilers back for as long as its own file exists.
_GATE = """
import os, sys, time

parent = os.getppid()
compiler = sys.orig_argv[-1].endswith("compiler_process")
while compiler and os.path.exists(__file__) and os.getppid() == parent:
    time.sleep(0.05)
"""


def children(pid):
    found = []
    for thread in Path(f"/proc/{pid}/task").iterdir():
        with suppress(OSError):  # It has ended meanwhile.
            found += map(int, (thread / "children").read_text().split())
    return found


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


def test_a_first_start_takes_events_while_it_compiles_and_leaves_no_process(tmp_path):
    (gate := tmp_path / "sitecustomize.py").write_text(_GATE)
    env = cold_environment(tmp_path / "cache")
    env["PYTHONPATH"] = os.pathsep.join(filter(None, [str(tmp_path), env.get("PYTHONPATH")]))
    with Daemon("--data", tmp_path / "data", env=env) as daemon, Peer(daemon.endpoint) as peer:
        assert peer.ask("ingest", events=ups(["ab", "bc"]))["accepted"] == 2
        seen = [{"u": "c", "v": "d"}]
        report = {"op": "report", "source": "map", "evidence": "topology", "observations": seen}
        assert peer.ask("ingest", events=[report])["ok"]
        assert [row["node"] for row in peer.ask("cuts")["nodes"]] == ["b", "c"]
        assert peer.ask("status")["daemon"]["kernels"] == {"compiling": True, "waiting": 0}

        assert "still compiling" in peer.ask("connectedness", timeout=0.2)["error"]["message"]
        command = [Path(sys.executable).with_name("streamcrit"), "lcc"]
        command += ["--connect", daemon.endpoint]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as asking:
            try:
                assert "waiting for the daemon to compile" in asking.stderr.readline()
            finally:
                asking.kill()
        until(lambda: "waiting for the kernel streamcrit.measures." in daemon.log)
        assert peer.ask("ingest", events=ring(200))["accepted"] == 200
        assert not list((tmp_path / "cache").rglob("*.nbc"))
        gate.unlink()

        # The first start leaves a log to recover from, and the second a checkpoint.
        for number, status in ((signal.SIGKILL, -signal.SIGKILL), (signal.SIGTERM, 0)):
            compilers = until(lambda: children(daemon.process.pid))
            assert daemon.stop(number) == status
            until(lambda pids=compilers: not any(map(is_running, pids)))
            daemon.start()
            assert peer.ask("status")["links"] == 203
        assert "warning" not in daemon.log.lower() and "error" not in daemon.log.lower()


@pytest.mark.parametrize(
    ("trouble", "how", "warning"),
    [
        ("", "loaded", None),
        ("sys.executable = '/bin/false'", "compiled here", "in a separate process"),
        (
            "import numba.core.caching as c; c.CacheImpl._locator_classes = []",
            "compiled here",
            "no cache folder is writable",
        ),
    ],
    ids=["well", "the child fails", "no cache"],
)
def test_a_call_waits_for_its_kernel(trouble, how, warning, tmp_path):
    (tmp_path / "tiny.py").write_text(_KERNELS)
    (tmp_path / "program.py").write_text(_PROGRAM.format(trouble=trouble))
    command = [sys.executable, tmp_path / "program.py"]
    ended = subprocess.run(command, env=cold_environment(tmp_path), capture_output=True, text=True)
    assert ended.stdout.strip() == how, ended.stderr
    assert "all kernels are compiled" in ended.stderr
    assert warning in ended.stderr if warning else "WARNING" not in ended.stderr
