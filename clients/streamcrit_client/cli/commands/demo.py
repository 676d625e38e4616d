"""`streamcrit demo`: a real daemon, a real network and simulated faults.

The daemon is a process of its own on a free loopback port, and is stopped however the demo is.
"""

import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import click

from streamcrit_client.cli.commands import simulation
from streamcrit_client.cli.commands.simulation import Simulation, Step
from streamcrit_client.cli.options.target import Target
from streamcrit_client.cli.output.compiling import explaining_a_wait
from streamcrit_client.cli.output.terminal import counted, safe, some_names, warn, write
from streamcrit_client.cli.views import view
from streamcrit_client.client import Client

_ROWS = 5
# Seconds between the parts of the story in a terminal, and between faults beside the page.
_PAUSE, _WEB_PAUSE = 1.5, 8.0
_STOP_SECONDS = 20
_READY = "ready on "


@click.command()
@click.option("--web", is_flag=True, help="Keep running, and serve the live page.")
def demo(web: bool) -> None:
    """Watch a daemon follow a real network through simulated faults."""
    network = Simulation()
    for ending in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, signal.default_int_handler)
    with (
        _daemon() as endpoint,
        Client(endpoint, wait=30) as client,
        explaining_a_wait(Target(endpoint)),
    ):
        client.ingest(network.history(time.time()))
        _introduce(client)
        if web:
            _serve(client, network.steps())
        else:
            _tell_of_the_present(client)
            _tell_of_the_past(client)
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
            assert process.stdout
            line = process.stdout.readline()
            if not line.startswith(_READY):
                log.seek(0)
                cause = log.read().strip().rpartition("\n")[2] or "it gave no reason"
                raise click.ClickException(f"the daemon did not start: {cause}")
            yield line.removeprefix(_READY).strip()
        finally:
            _stop(process)
            with suppress(OSError):
                folder.rmdir()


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
    operator, roots = simulation.OPERATOR, " or ".join(simulation.ROOTS)
    _say(f"It follows the backbone of {operator}: {size}, from the Internet Topology Zoo.")
    _say("The network is real. The faults are simulated, and so is the choice of roots:")
    _say(f"a site has service while it can reach {roots}. Each site has weight 1.")


def _serve(client: Client, steps: Iterable[Step]) -> None:
    from streamcrit_client.listening.address import Address
    from streamcrit_client.web.routes import serve

    connect = Target(client.endpoint).client
    with suppress(KeyboardInterrupt), serve(connect, Address("127.0.0.1", 0), warn) as url:
        _say(f"\nThe live map is at {click.style(url, bold=True)} until Ctrl-C.")
        _say(f"In another terminal, try: streamcrit outages --connect {client.endpoint}")
        _heading("Simulated faults and repairs")
        _take(client, simulation.PRESENT_FAULT)
        for step in steps:
            time.sleep(_WEB_PAUSE)
            _take(client, step)


def _take(client: Client, step: Step) -> None:
    before = client.status()["served"]
    client.ingest([step.event])
    gained = client.status()["served"] - before
    effect = f"{counted(abs(gained), 'site')} {'back in' if gained > 0 else 'out of'} service"
    what = click.style(f"{step.what:<13}", fg="red" if step.is_fault else "green")
    _say(f"{what}  {safe(step.where)}: {effect if gained else 'no change in service'}")


def _tell_of_the_present(client: Client) -> None:
    at_risk = _at_risk(client)
    _heading("A fault")
    _take(client, simulation.PRESENT_FAULT)
    _answer(client, "Who has lost service, and why?", "outages")
    _answer(client, "Who is at risk now?", "exposed --top all", top=None)
    newly = [name for name in _at_risk(client) if name not in at_risk]
    _say(f"\nAt risk only since the fault: {some_names(newly) or 'nobody'}.")


def _tell_of_the_past(client: Client) -> None:
    hours = simulation.WORST_HOURS_AGO
    then = time.time() - hours * simulation.HOUR
    question = f"Who was without service {hours} hours ago, and why?"
    _answer(client, question, f'outages --at "{hours}h ago"', at=then)
    _answer(client, "What else has happened?", "incidents")
    _answer(client, "Which sites were served least?", f"availability --top {_ROWS}", top=_ROWS)


def _conclude(client: Client) -> None:
    path = safe(client.snapshot()["paths"][0])
    _heading("A snapshot of the network")
    _say(f"{path}\n\nThe daemon stops here. To go on:")
    _say(f"  streamcrit reinforce --k 3 --objective service --file {path}")
    _say("  streamcrit demo --web")


def _at_risk(client: Client) -> list[str]:
    return [row["node"] for row in client.exposed(top=None)["nodes"]]


def _answer(client: Client, question: str, command: str, **fields: Any) -> None:
    """Show a question, the command that asks it, and what that prints."""
    _heading(question)
    _say(click.style(f"$ streamcrit {command}", dim=True))
    op = command.split()[0]
    write(view(op, client.request(op, **fields)))


def _heading(title: str) -> None:
    if sys.stdout.isatty():
        time.sleep(_PAUSE)
    _say(click.style(f"\n{title}", bold=True))


def _say(text: str) -> None:
    """Styles reach only a terminal."""
    click.echo(text)
