"""The names and aliases of the daemon's nodes, for a feed that speaks only of those."""

import math
import time
from collections.abc import Callable

from streamcrit.protocol.errors import RequestError
from streamcrit_client.client import Client
from streamcrit_client.errors import ClientError

_FRESH_SECONDS = 30.0


class DaemonNodes:
    def __init__(self, connect: Callable[[], Client]) -> None:
        self._connect = connect
        self._names: set[str] | None = None
        self._asked = -math.inf

    def names(self) -> set[str]:
        """As the daemon last listed them. Raises OSError if it never has."""
        if not self._names or time.monotonic() - self._asked > _FRESH_SECONDS:
            try:
                self._names, self._asked = self._ask(), time.monotonic()
            except (ClientError, RequestError) as error:
                if self._names is None:
                    raise OSError(f"the daemon does not list its nodes: {error}") from None
        return self._names

    def _ask(self) -> set[str]:
        with self._connect() as client:
            reply = client.request("topology")
            if reply["truncated"]:
                reply = client.request("topology", limit=reply["total_nodes"])
        return {name for row in reply["nodes"] for name in (row["node"], *row.get("aliases", ()))}
