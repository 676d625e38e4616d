"""Prometheus Alertmanager's notifications: a firing alert is a link or a node that is down.

It is up again once every alert about it is resolved. Events carry no time: an alert starts before
it is delivered, so by its own time a poll in between would make it stale.
"""

import time
from collections.abc import Mapping
from typing import Any

from streamcrit.formats.context import Reading
from streamcrit.formats.graphs.elements import field
from streamcrit.formats.text import cells
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import BadValue, show
from streamcrit_client.feeds.sink import Sink

DEFAULT_LABELS = {
    "u": "source",
    "v": "target",
    "key": "key",
    "u_port": "source_port",
    "v_port": "target_port",
    "node": "node",
}

# A silenced alert is never resolved. One that is not repeated for this long holds nothing down.
_FORGET_SECONDS = 13 * 3600

Subject = tuple[str, ...]


def parse_labels(text: str) -> dict[str, str]:
    """The value of --labels, such as "u=instance,v=peer". Raises ValueError."""
    labels = dict(DEFAULT_LABELS)
    for item in text.split(","):
        role, equals, label = (part.strip() for part in item.partition("="))
        if role not in labels or not equals:
            raise ValueError(f"{show(item)} is not ROLE=LABEL with a role of {', '.join(labels)}")
        labels[role] = label
    return labels


class Alerts:
    """Remembers which alerts hold each link or node down. One thread at a time may use it."""

    def __init__(self, labels: Mapping[str, str], sink: Sink, reading: Reading) -> None:
        self._labels = labels
        self._sink = sink
        self._reading = reading
        # For each subject, when each of its alerts was last heard of; the longest silent first.
        self._firing: dict[Subject, dict[int, float]] = {}

    def deliver(self, notification: Any) -> None:
        """Send the events of a notification. Raises `BadValue` if it is none.

        If the sink fails nothing is remembered or counted, since Alertmanager will try again.
        """
        alerts = notification.get("alerts") if isinstance(notification, dict) else None
        if not isinstance(alerts, list):
            raise BadValue('it has no list of "alerts", so it is no notification of Alertmanager')
        now = time.monotonic()
        touched: dict[Subject, dict[int, float]] = {}
        faults = []
        for alert in alerts:
            try:
                self._weigh(alert, touched, now)
            except BadValue as error:
                faults.append(error)
        events = [_event(subject, bool(firing)) for subject, firing in touched.items()]
        if events:
            self._sink.ingest(events)
        self._remember(touched, now)
        self._reading.tally.used += len(alerts) - len(faults)
        for fault in faults:
            self._reading.leave_out(None, fault)
        if notification.get("truncatedAlerts"):
            text = "Alertmanager left alerts out of a notification; set max_alerts to 0"
            self._reading.note("truncated", None, text)

    def _weigh(self, alert: Any, touched: dict[Subject, dict[int, float]], now: float) -> None:
        if not isinstance(alert, dict) or not isinstance(alert.get("labels"), dict):
            raise BadValue(f"an alert must have labels, got {show(alert)}")
        if alert.get("status") not in ("firing", "resolved"):
            raise BadValue(f"an alert must be firing or resolved, got {show(alert.get('status'))}")
        subject = self._subject(alert["labels"])
        if subject not in touched:
            heard = self._firing.get(subject, {}).items()
            touched[subject] = {each: t for each, t in heard if now - t < _FORGET_SECONDS}
        identity = hash(repr(sorted(alert["labels"].items())))
        if alert["status"] == "firing":
            touched[subject][identity] = now
        else:
            touched[subject].pop(identity, None)

    def _subject(self, labels: dict[str, Any]) -> Subject:
        """A link as its ends in order and its key, or a node as its name alone."""
        given = {
            role: field(f"the label {label}", cells.text, labels.get(label, ""))
            for role, label in self._labels.items()
        }
        if given["u"] and given["v"]:
            u, v = (self._reading.node_name(given[end]) for end in "uv")
            key = given["key"]
            if not key and given["u_port"] and given["v_port"]:
                ports = cells.cable_key(u, given["u_port"], v, given["v_port"])
                key = field("the ports", cells.text, ports)
            return min(u, v), max(u, v), key
        # Half a link is a mistake in the rules, and no reason to take a node down.
        halved = given["v"] or (given["u"] and self._labels["u"] != self._labels["node"])
        if given["node"] and not halved:
            return (self._reading.node_name(given["node"]),)
        wanted = "{u} and {v}, or just {node}".format_map(self._labels)
        name = show(labels.get("alertname", ""))
        raise BadValue(f"the alert {name} needs the labels {wanted}; --labels names others")

    def _remember(self, touched: dict[Subject, dict[int, float]], now: float) -> None:
        for subject, firing in touched.items():
            self._firing.pop(subject, None)
            if firing:
                self._firing[subject] = firing
        while self._firing:
            subject, firing = next(iter(self._firing.items()))
            if now - max(firing.values()) < _FORGET_SECONDS:
                break
            del self._firing[subject]


def _event(subject: Subject, down: bool) -> Event:
    if len(subject) == 1:
        return {"op": "node_down" if down else "node_up", "u": subject[0]}
    u, v, key = subject
    return {"op": "down" if down else "up", "u": u, "v": v} | ({"key": key} if key else {})
