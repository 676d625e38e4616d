"""A round of SNMP polls of 1,000 switches with 48 ports, beside net-snmp's snmpbulkwalk.

The agents are one Python process on loopback, so the times leave out a real agent's own delay. The
feed sends to a durable daemon. snmpbulkwalk reads only the port states, and reports to nobody.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import Row, show, timed
from streamcrit.formats.monitoring.snmp import mib
from streamcrit_client import Client
from tests.support.daemon import Daemon, until
from tests.support.snmp_agents import COMMUNITY, Agents, Switch

DEVICES, PORTS, EVERY = 1000, 48, 30
# Each switch has a cable to those that are so many places away, in a ring.
STEPS = (1, 7, 31, 127)
WALKS_AT_ONCE = 8
TARGET = f"under {EVERY} s, and half a core"


def run() -> Iterator[Row]:
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    switches = [Switch(f"sw{number}", number + 1, PORTS) for number in range(DEVICES)]
    for number, switch in enumerate(switches):
        for place, step in enumerate(STEPS):
            switch.cable(2 * place + 1, switches[(number + step) % DEVICES], 2 * place + 2)
    with Agents() as agents, tempfile.TemporaryDirectory() as folder:
        targets = [agents.serve(switch) for switch in switches]
        rounds = list(_rounds(targets, switches[0], Path(folder)))
        before = _children_seconds()
        wall = timed(lambda: _walk(targets))
        cpu = _children_seconds() - before
    for work, (own_wall, own_cpu, daemon_cpu) in zip(("first", "next"), rounds, strict=True):
        yield Row(
            f"SNMP, {DEVICES:,} devices of {PORTS} ports, the {work} round",
            f"{own_wall:.1f} s; {own_cpu:.1f} s of CPU, and {daemon_cpu:.1f} s in the daemon",
            f"snmpbulkwalk of the port states alone, {WALKS_AT_ONCE} at once",
            f"{wall:.1f} s; {cpu:.1f} s of CPU",
            f"{cpu / own_cpu:.1f}x by CPU",
            TARGET,
        )


def _rounds(
    targets: list[str], first: Switch, folder: Path
) -> Iterator[tuple[float, float, float]]:
    """Of two rounds: the seconds, and those of the CPU in the feed and in the daemon."""
    (credentials := folder / "snmp.toml").write_text(f'community = "{COMMUNITY}"')
    command = [Path(sys.executable).with_name("streamcrit"), "feed", "--format", "snmp", *targets]
    command += ["--credentials", credentials, "--every", str(EVERY)]
    with (
        Daemon("--data", folder / "store") as daemon,
        Client(daemon.endpoint, timeout=900) as client,
    ):

        def spent() -> tuple[float, float]:
            return _cpu_seconds(feed.pid), _cpu_seconds(daemon.process.pid)

        feed = subprocess.Popen([*command, "--connect", daemon.endpoint])
        try:
            began, before = time.time(), (0.0, spent()[1])
            for _ in range(2):
                ended, after = _end_of_round(client, began), spent()
                yield ended - began, after[0] - before[0], after[1] - before[1]
                before, first.asked = after, Counter()
                until(lambda: first.asked)
                began = time.time()
            assert client.status()["links"] == DEVICES * len(STEPS)
        finally:
            feed.terminate()
            feed.wait()


def _end_of_round(client: Client, began: float) -> float:
    """When the daemon had heard of every device. The daemon's CPU time includes these questions."""
    while True:
        time.sleep(3)
        rows = client.request("sources", top=1)["sources"]
        assert not any(row["error"] or row["rejected"] for row in rows), "a device failed"
        heard = [row["heard"] for row in rows if row["node"] and row["heard"] > began]
        if len(heard) == DEVICES:
            return max(heard)


def _cpu_seconds(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def _children_seconds() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def _walk(targets: list[str]) -> None:
    walk = ["snmpbulkwalk", "-v2c", "-c", COMMUNITY, "-m", "", "-On", "-Cr25", "{}", mib.IF_STATUS]
    each = ["xargs", "-P", str(WALKS_AT_ONCE), "-I", "{}", *walk]
    done = subprocess.run(
        each, input="\n".join(targets), capture_output=True, text=True, check=True
    )
    assert done.stdout.count("INTEGER: 1") == DEVICES * PORTS


if __name__ == "__main__":
    show(run())
