"""Alerts of Prometheus Alertmanager or Grafana: a firing one is a link, port or node that is down.

A notification tells of some alerts, and the answer of /api/v2/alerts lists all that fire. Reports
carry no time: an alert starts before it is delivered, so a poll in between would make it stale.
"""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from typing import Any

from streamcrit.formats.context import Reading
from streamcrit.formats.graphs.elements import field
from streamcrit.formats.monitoring.entries import Entry, Observation, convert, present, report
from streamcrit.formats.text import cells
from streamcrit.formats.text.jsonstream import JsonStream
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import BadValue, show

SOURCE = "alertmanager"
DEFAULT_LABELS = {
    "u": "source",
    "v": "target",
    "key": "key",
    "u_port": "source_port",
    "v_port": "target_port",
    "node": "node",
}

_STATES = {"firing": "down", "resolved": "up"}


def parse_labels(text: str) -> dict[str, str]:
    """The value of --labels, such as "u=instance,v=peer". Raises ValueError."""
    labels = {}
    for item in text.split(","):
        role, equals, label = (part.strip() for part in item.partition("="))
        if role not in DEFAULT_LABELS or not equals:
            roles = ", ".join(DEFAULT_LABELS)
            raise ValueError(f"{show(item)} is not ROLE=LABEL with a role of {roles}")
        labels[role] = label
    return labels


def parse(texts: Iterable[str], reading: Reading) -> Iterator[list[Event]]:
    for line, document in JsonStream(texts, reading).values():
        try:
            translate = listing if isinstance(document, list) else notification
            yield [translate(document, reading)]
        except BadValue as error:
            raise reading.error(line, error) from None


def notification(document: Any, reading: Reading) -> Event:
    """The report in the body of a webhook. Raises `BadValue` if it is none."""
    alerts = document.get("alerts") if isinstance(document, dict) else None
    if not isinstance(alerts, list):
        raise BadValue('it has no list of "alerts", so it is no notification of Alertmanager')
    if document.get("truncatedAlerts"):
        text = "Alertmanager left alerts out of a notification; set max_alerts to 0"
        reading.note("truncated", None, text)
    roles = {**DEFAULT_LABELS, **(reading.options.labels or {})}

    def observe(alert: Entry) -> Observation | None:
        if not isinstance(status := alert.get("status"), str) or status not in _STATES:
            raise BadValue(f"it must be firing or resolved, got {show(status)}")
        return _observation(alert, _STATES[status], roles)

    observations = convert(alerts, "alert", observe, reading)
    return report(reading, "alertmanager", observations, source=SOURCE, evidence="alert")


def listing(alerts: list[Any], reading: Reading) -> Event:
    """The report in an answer of the API, which may also list alerts about other things."""
    roles = {**DEFAULT_LABELS, **(reading.options.labels or {})}

    def observe(alert: Entry) -> Observation | None:
        if _labels(alert).keys().isdisjoint((roles["u"], roles["v"], roles["node"])):
            return None
        return _observation(alert, "down", roles)

    observations = convert(alerts, "alert", observe, reading)
    if alerts and not any(isinstance(each, dict) and "labels" in each for each in alerts):
        raise BadValue("its entries have no labels, so it is no list of alerts")
    return report(reading, "alertmanager", observations, source=SOURCE, evidence="alert", full=True)


def _observation(alert: Entry, state: str, roles: Mapping[str, str]) -> Observation | None:
    labels = _labels(alert)
    # These have the labels of a rule that Grafana could not evaluate, and say nothing of its link.
    if labels.get("alertname") in ("DatasourceNoData", "DatasourceError"):
        return None
    match alert.get("annotations"):
        case {"grafana_state_reason": "NoData" | "Error"} if state == "down":
            return None
    identity = hashlib.sha256(json.dumps(labels, sort_keys=True).encode()).hexdigest()[:16]
    since = instant(alert.get("startsAt"))
    return _subject(labels, roles) | present(state=state, id=identity, since=since)


def _labels(alert: Entry) -> Entry:
    if not isinstance(labels := alert.get("labels"), dict):
        raise BadValue(f"it must have labels, got {show(alert)}")
    return labels


def _subject(labels: Entry, roles: Mapping[str, str]) -> Observation:
    given = {
        role: field(f"the label {label}", cells.text, labels.get(label, ""))
        for role, label in roles.items()
    }
    node = given.pop("node")
    if given["u"] and given["v"]:
        return present(**given)
    for host, port in ((given["u"] or node, given["u_port"]), (given["v"], given["v_port"])):
        if host and port:
            return {"u": host, "u_port": port}
    # Half a link is a mistake in the rules, and no reason to take a node down.
    if node and not (given["v"] or (given["u"] and roles["u"] != roles["node"])):
        return {"u": node}
    wanted = "{u} and {v}, or {u} and {u_port}, or just {node}".format_map(roles)
    name = show(labels.get("alertname", ""))
    raise BadValue(f"{name} needs the labels {wanted}; --labels names others")


def instant(text: Any) -> float | None:
    """Unix seconds, cut to the millisecond: the API gives no more, and a webhook does."""
    try:
        moment = datetime.fromisoformat(text)
        t = moment.replace(microsecond=moment.microsecond // 1000 * 1000).timestamp()
    except (TypeError, ValueError, OverflowError, OSError):
        return None
    return t if t > 0 else None
