"""NetBox's REST API as an inventory."""

import re
from typing import Any
from urllib.parse import urlsplit

from streamcrit.formats.context import Reading
from streamcrit.formats.monitoring.netbox.api import Selection, read
from streamcrit.protocol.events import Event
from streamcrit_client.feeds.job import Job
from streamcrit_client.feeds.polling import Fetch, documents, finished


def api(job: Job, reading: Reading, **options: Any) -> Fetch:
    """The URL is NetBox's own, with or without /api, or that of a saved export."""
    url = urlsplit(job.url or "")
    if url.path.endswith(".csv"):
        return documents(job, reading)
    if url.query:
        raise reading.error(None, "NetBox's URL takes no query; --site and --tag select devices")
    root = url._replace(path=re.sub(r"(?:/api)?/*$", "", url.path), fragment="").geturl()
    selection = Selection(**options)

    def inventory() -> list[Event]:
        with job.server(_with_scheme) as server:
            events = read(lambda path: server.json(f"{root}/api/{path}"), selection, reading)
        return finished(events, reading)

    return inventory


def _with_scheme(token: str) -> str:
    """The tokens of NetBox 4.5 and later are bearer tokens."""
    return token if " " in token or token.startswith("nbt_") else f"Token {token}"
