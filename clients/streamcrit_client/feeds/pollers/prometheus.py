"""States of ports and nodes from a query of Prometheus, or of a server that has its API."""

from urllib.parse import parse_qsl, urlencode, urlsplit

from streamcrit.formats.context import FormatError, Reading
from streamcrit.formats.monitoring.prometheus import DEFAULT_QUERY, poll_report, read_series
from streamcrit.formats.monitoring.scrapes import Target, node_states, silent_targets
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import show
from streamcrit_client.feeds.fetch import Server
from streamcrit_client.feeds.job import Job
from streamcrit_client.feeds.polling import Fetch, finished

_QUERY = "/api/v1/query"
_TARGETS = "/api/v1/targets"


def api(job: Job, reading: Reading, query: str = "") -> Fetch:
    """The URL is the server's own, or that of its queries. Its parameters are passed on."""
    url = urlsplit(job.url or "")
    given = parse_qsl(url.query)
    query = query or dict(given).get("query", DEFAULT_QUERY)
    parameters = [*(each for each in given if each[0] != "query"), ("query", query)]
    root = url.path.rstrip("/").removesuffix(_QUERY)
    asked = url._replace(path=root + _QUERY, query=urlencode(parameters)).geturl()
    active = urlencode([*parameters[:-1], ("state", "active")])
    targets = url._replace(path=root + _TARGETS, query=active).geturl()
    with_ports: set[str] = set()
    untold: set[str] = set()

    def warn(text: str, nodes: set[str]) -> None:
        if nodes and reading.options.warn:
            reading.options.warn(f"{text}: {show(sorted(nodes))}")

    def fetch() -> list[Event]:
        nonlocal with_ports, untold
        with job.server() as server:
            ports, samples = read_series(server.json(asked), reading)
            known = job.daemon_nodes.names() if samples and job.daemon_nodes else None
            ours = {s.node for s in samples if known is None or reading.node_name(s.node) in known}
            failed = any(s.metric == "up" and not s.success and s.node in ours for s in samples)
            silent = _silent(server, targets, reading) if failed else {}
        # Aliases come first, since a node answers if it does under any of its names.
        states = node_states([s._replace(node=reading.node_name(s.node)) for s in samples], silent)
        nodes = {node: states[node] for node in states if known is None or node in known}
        before, untold = untold, {node for node, state in nodes.items() if state is None}
        warn("the exporter may be at fault, so these are not taken for silent", untold - before)
        events = finished([poll_report(ports, nodes, reading)], reading)
        before, with_ports = with_ports, {each["u"] for each in ports}
        warn("no series any more, so the ports stay as they were", before - with_ports)
        if query == DEFAULT_QUERY and not ports:
            reading.note("no ports", None, "no series of ifOperStatus gives the state of a port")
        return events

    return fetch


def _silent(server: Server, url: str, reading: Reading) -> dict[Target, bool]:
    """Empty if the server does not list its targets, as one that only stores series does not."""
    try:
        return silent_targets(server.json(url)["data"]["activeTargets"])
    except (OSError, FormatError, ValueError, LookupError, TypeError, AttributeError):
        reading.note("targets", None, "it does not say why scrapes fail, so their jobs must tell")
        return {}
