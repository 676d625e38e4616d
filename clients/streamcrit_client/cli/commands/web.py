"""`streamcrit web`: the live page and the metrics, until Ctrl-C or SIGTERM."""

import signal
import threading

import click

from streamcrit_client.cli.options.file_options import parsed_by
from streamcrit_client.cli.options.target import Target, target_options
from streamcrit_client.cli.output.terminal import warn
from streamcrit_client.listening.address import Address
from streamcrit_client.web.routes import DEFAULT_ADDRESS, serve


@click.command()
@target_options
@click.option(
    "--listen",
    metavar="HOST:PORT",
    default=str(DEFAULT_ADDRESS),
    show_default=True,
    callback=parsed_by(Address.parse),
    help="Where to serve.",
)
@click.option(
    "--allow-host",
    "hosts",
    metavar="NAME",
    multiple=True,
    help="Another name by which browsers or a proxy reach this server.",
)
def web(target: Target, listen: Address, hosts: tuple[str, ...]) -> None:
    """Serve a live map, /metrics and /healthz."""
    stopped = threading.Event()
    for ending in (signal.SIGINT, signal.SIGTERM):
        signal.signal(ending, lambda *_: stopped.set())
    with serve(target.client, listen, warn, hosts) as url:
        if not listen.is_loopback:
            warn(f"the page has no login: whoever reaches {listen} can see the network")
        print(f"serving on {url}", flush=True)
        stopped.wait()
