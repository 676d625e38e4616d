"""What `streamcrit run` keeps true in the daemon: the file's roots, and what fails here."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.values import show
from streamcrit_client.cli.options.target import Target
from streamcrit_client.client import Client
from streamcrit_client.listening.http import Warn
from streamcrit_client.run.notes import Note

# The fields of a report, by the name of what fails.
Failures = dict[str, dict[str, Any]]

_LOOK_SECONDS, _SETTLED_SECONDS = 1.0, 5.0
# A root that no feed has named after this long may be mistyped.
_OVERDUE_SECONDS = 60.0


def mark_roots(names: Sequence[str], target: Target, note: Note, warn: Warn) -> None:
    """An event would create an unknown node, and a mistyped root would then serve nobody."""
    with target.client(wait=math.inf) as client:
        roots = {node["node"] for name in names if (node := find(client, name))}
        for name in note.load([]):
            if (node := find(client, name)) and node["node"] not in roots:
                client.ingest([{"op": "describe", "u": node["node"], "root": False}])
                warn(f"{show(name)} is no longer a root")
        note.save(list(names))
        overdue = time.monotonic() + _OVERDUE_SECONDS
        while names:
            absent = []
            for name in names:
                if (node := find(client, name)) is None:
                    absent.append(name)
                elif not node.get("root"):
                    client.ingest([{"op": "describe", "u": node["node"], "root": True}])
                    warn(f"{show(name)} is now a root")
            if time.monotonic() > overdue:
                overdue = math.inf
                for name in absent:
                    warn(f"no feed has named {show(name)} yet; `streamcrit topology` has the names")
            time.sleep(_LOOK_SECONDS if absent else _SETTLED_SECONDS)


def find(client: Client, name: str) -> dict[str, Any] | None:
    """The node with this name, alias or label."""
    try:
        return dict(client.topology(around=[name], limit=1)["nodes"][0])
    except RequestError as error:
        if error.code != "not_found":
            raise
        return None


def show_failures(failures: Callable[[], Failures], target: Target, note: Note) -> NoReturn:
    """A feed that fails before its first report would be missed by `sources` and by the doubts.

    So a source with its error stands in for it, as for a message that cannot be delivered.
    """
    shown: Failures = note.load({})
    with target.client(wait=math.inf) as client:
        while True:
            if (failing := failures()) != shown:
                note.save(shown | failing)
                reports = {name: {"forget": True} for name in shown} | failing
                client.ingest(
                    [{"op": "report", "source": n, **each} for n, each in reports.items()]
                )
                note.save(shown := failing)
            time.sleep(_LOOK_SECONDS)
