"""`streamcrit demo`: a real daemon, a real network and simulated faults.

The daemon is a process of its own on a free loopback port, and never outlives the demo.
"""

import itertools
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import click

from streamcrit_client.cli.common import progress_bar, safe
from streamcrit_client.cli.layout import counted
from streamcrit_client.cli.simulation import OPERATOR, Incident, Network
from streamcrit_client.cli.views import view
from streamcrit_client.client import Client

_K = 3
_INCIDENTS = 10
_PAUSE = 0.8


@click.command()
def demo() -> None:
    """Watch a daemon follow a real network through simulated faults."""
    network = Network()
    folder = Path(tempfile.mkdtemp(prefix="streamcrit-demo-"))
    with _daemon(folder) as endpoint, Client(endpoint, wait=30) as client:
        client.ingest(network.events())
        _introduce(client)
        _follow(client, itertools.islice(network.incidents(), _INCIDENTS), _PAUSE)
        _conclude(client)
