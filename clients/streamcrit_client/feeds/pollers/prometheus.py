"""Port states from a query of Prometheus, or of a server that has its API."""

from urllib.parse import parse_qsl, urlencode, urlsplit

from streamcrit.formats.context import Reading
from streamcrit.formats.monitoring.prometheus import DEFAULT_QUERY, port_states
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import show
from streamcrit_client.feeds.job import Job
from streamcrit_client.feeds.polling import Fetch, finished

_QUERY = "/api/v1/query"


def api(job: Job, reading: Reading, query: str = "") -> Fetch:
    """The URL is the server's own, or that of its queries. Its parameters are passed on."""
    url = urlsplit(job.url or "")
    given = parse_qsl(url.query)
    query = query or dict(given).get("query", DEFAULT_QUERY)
    parameters = [*(each for each in given if each[0] != "query"), ("query", query)]
    path = url.path.rstrip("/").removesuffix(_QUERY) + _QUERY
    asked = url._replace(path=path, query=urlencode(parameters)).geturl()
    listed: set[str] = set()

    def ports() -> list[Event]:
        nonlocal listed
        with job.server() as server:
            events = finished([port_states(server.json(asked), reading)], reading)
        before, listed = listed, {each["u"] for each in events[0]["observations"]}
        if (gone := sorted(before - listed)) and reading.options.warn:
            reading.options.warn(
                f"no series any more, so the ports stay as they were: {show(gone)}"
            )
        return events

    return ports
