"""Telling the user that a daemon is slow to answer because it is compiling its kernels."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from streamcrit.protocol.errors import RequestError
from streamcrit_client.cli.options.target import Target
from streamcrit_client.cli.output.terminal import warn
from streamcrit_client.errors import ClientError

# The daemon is asked only once an answer has taken this many seconds.
_PATIENCE = 2


@contextmanager
def explaining_a_wait(target: Target) -> Iterator[None]:
    """Meanwhile say, once, if a request to this daemon waits for a kernel."""
    answered = threading.Event()

    def watch() -> None:
        if answered.wait(_PATIENCE):
            return
        with suppress(ClientError, RequestError), target.client(wait=0) as client:
            while (kernels := client.status()["daemon"].get("kernels")) and kernels["compiling"]:
                if kernels["waiting"] and not answered.is_set():
                    warn("waiting for the daemon to compile its kernels, once for each install")
                    return
                if answered.wait(_PATIENCE):
                    return

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        answered.set()
