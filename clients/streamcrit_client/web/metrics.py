"""/metrics, from what the monitor last heard. A scrape asks the daemon nothing.

While the daemon is away only `streamcrit_up` is given, so that no old value passes for a new one.
"""

from collections.abc import Iterator, Mapping
from itertools import islice
from operator import itemgetter
from typing import Any

from prometheus_client import generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    Metric,
    SummaryMetricFamily,
)
from prometheus_client.registry import Collector

from streamcrit_client.failures import cause_text
from streamcrit_client.web import questions
from streamcrit_client.web.monitor import Monitor, Refresher

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_TOP_NODES = 5
# Only a node in trouble has a series of its own, and only this many do.
_UNSERVED_NODES = 1000
# Each metric's name, its place in the status and its help. A counter's name ends in _total.
_OF_STATUS = (
    ("nodes", "nodes", "Nodes that are up."),
    ("links", "links", "Links that work."),
    ("down_nodes", "down_nodes", "Nodes that are down."),
    ("down_links", "down_links", "Links that are down, or have an end that is."),
    ("components", "components", "Connected components."),
    ("largest_component_nodes", "largest", "Nodes in the largest component."),
    ("connected_pairs", "pairs", "Pairs of nodes that a path joins."),
    ("roots", "roots", "Nodes that service comes from, up or down."),
    ("reach_integral_total", "reach_integral", "Squared component sizes, summed over time."),
    ("clock_timestamp_seconds", "clock", "The time of the latest event."),
    ("events_total", "seq", "Events accepted."),
    ("late_events_total", "late", "Events with a time before the clock."),
    ("stale_events_total", "stale", "Events ignored for a newer report."),
    ("future_events_total", "future", "Events stamped ahead of the machine's time."),
    ("clock_ahead_seconds", "clock_ahead", "How far the daemon's clock is ahead of the machine's."),
    ("batches_total", "daemon.ingest.batches", "Batches applied."),
    ("duplicate_batches_total", "daemon.ingest.duplicates", "Batches that came again."),
    ("start_timestamp_seconds", "daemon.started", "When the daemon started."),
    ("cache_bytes", "daemon.cache_bytes", "Memory held by cached analyses."),
    ("analyses_running", "daemon.analyses.running", "Analyses under way."),
    ("analyses_waiting", "daemon.analyses.waiting", "Analyses that wait for memory."),
    ("history_bytes", "daemon.history.bytes", "Size of the history."),
    ("history_max_bytes", "daemon.history.max_bytes", "The most room for the history."),
    ("history_start_timestamp_seconds", "history_since", "The earliest time in the history."),
    ("store_bytes", "daemon.store.bytes", "Size of the store on disk."),
    ("store_failures_total", "daemon.store.failures", "Failed writes to the store."),
    ("checkpoints_total", "daemon.store.checkpoints", "Checkpoints written."),
    ("last_checkpoint_timestamp_seconds", "daemon.store.last_checkpoint", "The last checkpoint."),
    ("snapshots_total", "daemon.snapshots.count", "Snapshots exported."),
    ("snapshot_failures_total", "daemon.snapshots.failures", "Failed exports."),
    ("last_snapshot_timestamp_seconds", "daemon.snapshots.last", "The last export."),
)


def render(monitor: Monitor) -> bytes:
    return generate_latest(_Readings(monitor))


class _Readings(Collector):
    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor

    def collect(self) -> Iterator[Metric]:
        latest = self._monitor.latest
        yield _plain("up", "Whether the daemon answers.", latest.up)
        if not latest.up or latest.status is None:
            return
        for name, path, text in _OF_STATUS:
            if (value := _look_up(latest.status, path)) is not None:
                yield _plain(name, text, value)
        yield from _of_daemon(latest.status["daemon"])
        if (share := questions.reachability(latest.status)) is not None:
            yield _plain("reachability_ratio", "The share of all pairs that a path joins.", share)
        if latest.status.get("roots"):
            yield from _of_service(latest.status, self._monitor.outages)
        yield from _of_maintenance(latest.status["at"], self._monitor.maintenance)
        yield from _of_sources(self._monitor.sources)
        yield from _of_analysis(self._monitor.analysis)


def _of_service(status: Mapping[str, Any], refresher: Refresher) -> Iterator[Metric]:
    yield _plain("served_nodes", "Nodes with a working path to a root.", status["served"])
    yield _plain("weight", "The weight of all nodes, up or down.", status["weight"])
    yield _plain("served_weight", "The weight of the served nodes.", status["served_weight"])
    found = refresher.document.content
    # An outage that may be over must not go on holding alerts back.
    if not found or refresher.document.problem:
        return
    yield _plain("outages", "Sets of nodes that have lost the roots.", found["count"])
    outages = {cause_text(each, found["labels"]): each for each in found["outages"]}
    for name, text, value in (
        ("nodes", "Nodes in this outage.", lambda outage: len(outage["nodes"])),
        ("weight", "The weight in this outage.", itemgetter("weight")),
        ("start_timestamp_seconds", "When this outage began.", itemgetter("since")),
        ("planned", "Whether all its nodes are in maintenance.", lambda row: "planned" in row),
    ):
        family = GaugeMetricFamily(f"streamcrit_outage_{name}", text, labels=("cause",))
        for cause, outage in outages.items():
            family.add_metric((cause,), value(outage))
        yield family
    text = "1 for a node in an outage."
    family = GaugeMetricFamily("streamcrit_unserved_node", text, labels=("node", "cause"))
    members = ((node, cause) for cause, outage in outages.items() for node in outage["nodes"])
    for labels in islice(members, _UNSERVED_NODES):
        family.add_metric(labels, 1)
    yield family
    yield from _of_doubt(found)


def _of_doubt(outages: Mapping[str, Any]) -> Iterator[Metric]:
    yield _plain("doubts", "Reasons to doubt the outages.", len(outages.get("doubts", ())))
    unexplained = outages.get("why_unexplained", {})
    yield _plain("unexplained_nodes", "Served nodes that are silent or unrouted.", len(unexplained))
    text = "1 for a served node that has stopped answering, or has no route."
    family = GaugeMetricFamily("streamcrit_unexplained_node", text, labels=("node", "reason"))
    for node, why in islice(unexplained.items(), _UNSERVED_NODES):
        family.add_metric((node, why["reason"]), 1)
    yield family


def _of_maintenance(now: float, refresher: Refresher) -> Iterator[Metric]:
    found = refresher.document.content
    if not found or refresher.document.problem:
        return
    begun = [each for each in found["windows"] if each["from"] <= now < each["to"]]
    yield _plain("open_windows", "Maintenance windows in progress.", len(begun))
    clashes = sum(now < each["to"] for each in found["conflicts"])
    yield _plain("window_conflicts", "Sets of windows that together cut off more.", clashes)
    text = "1 for a node that an open maintenance window fails or cuts off."
    family = GaugeMetricFamily("streamcrit_planned_node", text, labels=("node",))
    nodes = dict.fromkeys(n for each in begun for n in (*each["failed"], *each["cut_off"]))
    for node in islice(nodes, _UNSERVED_NODES):
        family.add_metric((node,), 1)
    yield family


def _of_sources(refresher: Refresher) -> Iterator[Metric]:
    found = None if refresher.document.problem else refresher.document.content
    yield _plain("sources_known", "Whether the daemon has said how its feeds are.", bool(found))
    if not found:
        return
    counts = found["counts"]
    yield _plain(
        "quiet_sources", "Feeds that have stopped, or whose source fails.", counts["quiet"]
    )
    yield _plain("disputed_links", "Links on which feeds disagree.", counts["disputed"])
    yield _plain("unseen_links", "Working links that no feed sees.", counts.get("unseen", 0))
    unmatched = counts["unmatched"] - counts["ports"]
    yield _plain("unmatched_reports", "Reports that fit no link, or several.", unmatched)
    yield _plain("unmatched_ports", "Ports that went down, and are on no link.", counts["ports"])
    yield _plain("similar_names", "Sets of names that look like one device.", counts["similar"])
    for name, field, text in (
        ("quiet", "quiet", "Whether this feed has stopped, or its source fails."),
        ("cut_off", "cut_off", "Whether this feed is quiet because its node is in an outage."),
        ("heard_timestamp_seconds", "heard", "When this feed last reported."),
        ("rejected_total", "rejected", "What this feed read that was not understood."),
    ):
        kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
        family = kind(f"streamcrit_source_{name}", text, labels=("source", "kind"))
        for row in found["sources"]:
            family.add_metric((row["source"], row["kind"]), row.get(field, 0))
        yield family


def _of_analysis(refresher: Refresher) -> Iterator[Metric]:
    document = refresher.document
    yield _plain("ranking_lag_seconds", "How far the ranking is behind the graph.", refresher.lag)
    if document.content is None or document.seconds is None:
        return
    yield _plain("ranking_duration_seconds", "What the last ranking took.", document.seconds)
    lost = GaugeMetricFamily(
        "streamcrit_critical_node_pairs_lost",
        "Pairs lost with this node, once those of a lower rank are gone.",
        labels=("rank", "node"),
    )
    for rank, pick in enumerate(document.content["critical"][:_TOP_NODES], 1):
        lost.add_metric((str(rank), pick["node"]), pick["pairs_lost"])
    yield lost
    scores = GaugeMetricFamily("streamcrit_node_lcc", "LCC of the top nodes.", labels=("node",))
    for row in document.content["ranking"][:_TOP_NODES]:
        scores.add_metric((row["node"],), row["score"])
    yield scores


def _of_daemon(daemon: Mapping[str, Any]) -> Iterator[Metric]:
    for part, name in (("store", "store"), ("snapshots", "snapshot")):
        if daemon[part] is not None:
            failing = daemon[part]["error"] is not None
            yield _plain(f"{name}_failing", "Whether the last write failed.", failing)
    for kind, name, field, text in (
        (GaugeMetricFamily, "connections", "open", "Open connections."),
        (CounterMetricFamily, "refused_connections", "refused", "Connections past the limit."),
    ):
        family = kind(f"streamcrit_{name}", text, labels=("socket",))
        for socket, counts in daemon.get("connections", {}).items():
            family.add_metric((socket,), counts[field])
        yield family
    errors = CounterMetricFamily("streamcrit_errors", "Requests refused.", labels=("code",))
    for code, count in daemon["errors"].items():
        errors.add_metric((code,), count)
    yield errors
    times = SummaryMetricFamily("streamcrit_analysis_seconds", "Analyses run.", labels=("op",))
    for op, runs in daemon["analyses"]["ops"].items():
        times.add_metric((op,), runs["count"], runs.get("seconds", 0))
    yield times


def _look_up(tree: Any, path: str) -> Any:
    for name in path.split("."):
        tree = None if tree is None else tree.get(name)
    return tree


def _plain(name: str, text: str, value: float) -> Metric:
    family = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    return family(f"streamcrit_{name}", text, value=value)
