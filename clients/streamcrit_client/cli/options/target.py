"""The daemon that a command talks to, from --connect and the options for keys."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import click

from streamcrit.protocol.ops import DEFAULT_ENDPOINT
from streamcrit_client.client import Client


class Target(NamedTuple):
    endpoint: str
    server_key: str | None = None
    key: str | None = None

    def client(self, **options: Any) -> Client:
        """A `Client` with these further options."""
        return Client(self.endpoint, server_key=self.server_key, key=self.key, **options)


def target_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command --connect, --server-key and --key, as one argument `target`."""

    @click.option(
        "--connect",
        metavar="ENDPOINT",
        default=DEFAULT_ENDPOINT,
        envvar="STREAMCRIT_CONNECT",
        show_default=True,
        help="The daemon's address.",
    )
    @click.option(
        "--server-key",
        metavar="FILE",
        envvar="STREAMCRIT_SERVER_KEY",
        help="The daemon's public key.",
    )
    @click.option("--key", metavar="FILE", envvar="STREAMCRIT_KEY", help="Your secret key.")
    @functools.wraps(command)
    def connected(*args: Any, connect: str, server_key: str, key: str, **options: Any) -> Any:
        if (server_key is None) != (key is None):
            raise click.UsageError("--server-key and --key go together")
        endpoint = connect if "://" in connect else f"tcp://{connect}"
        return command(*args, target=Target(endpoint, server_key, key), **options)

    return connected
