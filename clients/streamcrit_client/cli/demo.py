"""`streamcrit demo`: a real daemon, a real network and simulated faults.

The daemon is a process of its own on a free loopback port, and is stopped however the demo is.
"""

import itertools
import select
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import click

from streamcrit_client.cli.progress import progress_bar
from streamcrit_client.cli.simulation import OPERATOR, Incident, Network
from streamcrit_client.cli.target import Target
from streamcrit_client.cli.terminal import counted, safe, some_names, warn, write
from streamcrit_client.cli.views import view
from streamcrit_client.client import Client

_K = 3
_INCIDENTS = 10
# Seconds between incidents: in a terminal, and beside the page.
_PAUSE, _WEB_PAUSE = 0.8, 4.0
_SLOW_START_SECONDS = 5
_STOP_SECONDS = 20
_READY = "ready on "


@click.command()
@click.option("--web", is_flag=True, help="Keep running, and serve the live page.")
def demo(web: bool) -> None:
    """Watch a daemon follow a real network through simulated faults."""
    network = Network()
    for ending in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, signal.default_int_handler)
    with _daemon() as endpoint, Client(endpoint, wait=30) as client:
        client.ingest(network.events())
        _introduce(client)
        if web:
            _serve(client, network.incidents())
        else:
            pause = _PAUSE if sys.stdout.isatty() else 0
            _follow(client, itertools.islice(network.incidents(), _INCIDENTS), pause)
            _conclude(client)


@contextmanager
def _daemon() -> Iterator[str]:
    """Yield its endpoint. Its folder stays only if a snapshot was written there."""
    folder = Path(tempfile.mkdtemp(prefix="streamcrit-demo-"))
    command = [sys.executable, "-m", "streamcrit_daemon", "--bind", "tcp://127.0.0.1:0"]
    command += ["--snapshot-dir", str(folder)]
    with tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True)
        try:
            line = _first_line(process)
            if not line.startswith(_READY):
                log.seek(0)
                cause = log.read().strip().rpartition("\n")[2] or "it gave no reason"
                raise click.ClickException(f"the daemon did not start: {cause}")
            yield line.removeprefix(_READY).strip()
        finally:
            _stop(process)
            with suppress(OSError):
                folder.rmdir()


def _first_line(process: "subprocess.Popen[str]") -> str:
    assert process.stdout
    if select.select([process.stdout], [], [], _SLOW_START_SECONDS)[0]:
        return process.stdout.readline()
    warn("the daemon is compiling its kernels, which takes a minute or two, once for each install")
    with progress_bar("compiling"):
        return process.stdout.readline()


def _stop(process: "subprocess.Popen[str]") -> None:
    process.terminate()
    try:
        process.communicate(timeout=_STOP_SECONDS)
    except (subprocess.TimeoutExpired, KeyboardInterrupt):
        process.kill()
        process.wait()


def _introduce(client: Client) -> None:
    status = client.status()
    size = f"{counted(status['nodes'], 'site')} and {counted(status['links'], 'link')}"
    _say(f"A daemon is running at {client.endpoint}.")
    _say(f"It follows the backbone of {OPERATOR}: {size}, from the Internet Topology Zoo.")
    _say("The network is real. The faults are simulated.")
    _show_critical(client, f"The {_K} critical sites, whose joint loss breaks the most connections")


def _serve(client: Client, incidents: Iterable[Incident]) -> None:
    from streamcrit_client.listening.address import Address
    from streamcrit_client.web.routes import serve

    connect = Target(client.endpoint).client
    with suppress(KeyboardInterrupt), serve(connect, Address("127.0.0.1", 0), warn) as url:
        _say(f"\nThe live map is at {click.style(url, bold=True)} until Ctrl-C.")
        _say(f"In another terminal, try: streamcrit cuts --connect {client.endpoint}")
        _follow(client, incidents, _WEB_PAUSE)


def _follow(client: Client, incidents: Iterable[Incident], pause: float) -> None:
    _heading("Simulated faults and repairs")
    critical = _critical(client)
    for incident in incidents:
        time.sleep(pause)
        before = client.status()["pairs"]
        client.ingest([incident.event])
        what = click.style(f"{incident.what:<13}", fg="red" if incident.is_fault else "green")
        effect = _effect(client.status()["pairs"] - before)
        _say(f"{what}  {safe(incident.where)}: {effect}")
        earlier, critical = critical, _critical(client)
        if set(critical) != set(earlier):
            names = (click.style(safe(name), bold=name not in earlier) for name in critical)
            _say(f"{'':13}  critical now: {', '.join(names)}")


def _effect(pairs: int) -> str:
    if not pairs:
        return "no change in who reaches whom"
    return f"{counted(abs(pairs), 'pair')} of sites {'back in' if pairs > 0 else 'out of'} touch"


def _conclude(client: Client) -> None:
    _show_critical(client, "The critical sites now")
    _heading("Single points of failure")
    _say(some_names([row["node"] for row in client.cuts(top=None)["nodes"]]) or "None.")
    path = safe(client.snapshot()["paths"][0])
    _heading("A snapshot of the network")
    _say(f"{path}\n\nThe daemon stops here. To go on:")
    _say(f"  streamcrit bridges --file {path}")
    _say("  streamcrit demo --web")


def _critical(client: Client) -> list[str]:
    return [row["node"] for row in client.critical(_K)["nodes"]]


def _show_critical(client: Client, title: str) -> None:
    _heading(title)
    write(view("critical", client.request("critical", k=_K)))


def _heading(title: str) -> None:
    _say(click.style(f"\n{title}", bold=True))


def _say(text: str) -> None:
    """Styles reach only a terminal."""
    click.echo(text)
