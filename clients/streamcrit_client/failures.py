"""Failures and outages in words, the same in tables, notifications and metrics."""

from collections.abc import Mapping
from typing import Any

_CAUSES_NAMED = 3


def failure_text(failure: Mapping[str, Any], labels: Mapping[str, str] | None = None) -> str:
    """Such as "node a", "link a -- b [key]" or "risk duct". It may hold any character."""

    def titled(name: str) -> str:
        label = (labels or {}).get(name)
        return f"{name} ({label})" if label and label != name else name

    if "risk" in failure:
        return f"risk {failure['risk']}"
    if "node" in failure:
        return f"node {titled(failure['node'])}"
    key = f" [{failure['key']}]" if failure.get("key") else ""
    return f"link {titled(failure['u'])} -- {titled(failure['v'])}{key}"


def cause_text(outage: Mapping[str, Any], labels: Mapping[str, str] | None = None) -> str:
    """What is down on an outage's border."""
    causes = outage["causes"]
    if not causes:
        return f"no known link from {outage['nodes'][0]} to a root"
    more = len(causes) - _CAUSES_NAMED
    named = ", ".join(failure_text(each, labels) for each in causes[:_CAUSES_NAMED])
    return named + (f" and {more:,} more" if more > 0 else "")
