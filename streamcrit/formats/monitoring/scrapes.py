"""What Prometheus's `up` and `probe_success` say of a device.

`up` is about a scrape. That it failed shows a silent device only if the exporter is not to blame.
"""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple
from urllib.parse import parse_qs, urlsplit

METRICS = ("up", "probe_success")

# A scrape target's labels `job` and `instance`.
Target = tuple[str, str]

_NO_REPLY = re.compile("deadline exceeded|timeout|no route to host|unreachable|host is down", re.I)


class Sample(NamedTuple):
    metric: str
    target: Target
    node: str
    success: bool


def node_states(samples: list[Sample], silent: Mapping[Target, bool]) -> dict[str, str | None]:
    """Each node as up, down, or None if its exporter may be at fault.

    `silent` is from `silent_targets`. A target that it lacks is silent if its job has another
    that is scraped, since a dead exporter fails them all.
    """
    # Beside a probe, `up` says only that the prober works.
    probed = {each.target for each in samples if each.metric == "probe_success"}
    working_jobs = {each.target[0] for each in samples if each.metric == "up" and each.success}
    states: dict[str, str | None] = {}
    for metric, target, node, success in samples:
        if metric == "up" and target in probed:
            continue
        if success or states.get(node) == "up":
            states[node] = "up"
        elif metric != "up" or silent.get(target, target[0] in working_jobs):
            states[node] = "down"
        else:
            states.setdefault(node, None)
    return states


def silent_targets(active: Iterable[Mapping[str, Any]]) -> dict[Target, bool]:
    """Whether each target's device is silent, by the `activeTargets` of Prometheus's API."""
    urls = [(each, urlsplit(each["scrapeUrl"])) for each in active]
    working = {url.netloc for each, url in urls if each["health"] == "up"}
    silent = {}
    for each, url in urls:
        if each["health"] != "down":
            continue
        no_reply = bool(_NO_REPLY.search(error := each["lastError"]))
        if "target" in parse_qs(url.query):
            # The exporter asks the device. It reports a failure, or is still waiting for it.
            verdict = "HTTP status 500" in error or (no_reply and url.netloc in working)
        else:
            # The exporter is on the device, and only a living host refuses a connection.
            verdict = no_reply
        silent[each["labels"].get("job", ""), each["labels"].get("instance", "")] = verdict
    return silent
