"""Failures and outages in words, the same in tables, notifications and metrics."""

from collections.abc import Mapping
from typing import Any

from streamcrit.formats.text.ports import cabled_port, ports_of_key

_CAUSES_NAMED = 3
_SYMPTOMS = {"silent": "has stopped answering", "no_route": "has no route"}


def failure_text(failure: Mapping[str, Any], labels: Mapping[str, str] | None = None) -> str:
    """Such as "node a", "link a -- b [key]" or "risk duct". It may hold any character."""
    if "risk" in failure:
        return f"risk {failure['risk']}"
    if "node" in failure:
        return f"node {_titled(failure['node'], labels)}"
    link = f"{'idle link' if 'idle' in failure else 'link'} {link_name(failure, labels)}"
    return f"node {_titled(failure['or_node'], labels)} or {link}" if "or_node" in failure else link


def link_name(link: Mapping[str, Any], labels: Mapping[str, str] | None = None) -> str:
    """Such as "a -- b [e0|e1]", or "a e0 -- b e1" if the key does not have the ports."""
    ports = ports_beyond_key(link)
    ends = ([_titled(link[end], labels), ports.get(f"{end}_port")] for end in "uv")
    key = f" [{link['key']}]" if link.get("key") else ""
    return " -- ".join(" ".join(filter(None, end)) for end in ends) + key


def ports_beyond_key(link: Mapping[str, Any]) -> dict[str, str]:
    """A link's `u_port` and `v_port`, unless its key already tells them."""
    ports = {field: link[field] for field in ("u_port", "v_port") if link.get(field)}
    key = link.get("key") or ""
    told = {key, *ports_of_key(key)}
    return (
        {} if all(port in told or cabled_port(port) in told for port in ports.values()) else ports
    )


def symptom_text(why: Mapping[str, Any]) -> str:
    """What is wrong with an unexplained node, to follow its name."""
    return _SYMPTOMS.get(why["reason"], f"is in trouble ({why['reason']})")


def cause_text(outage: Mapping[str, Any], labels: Mapping[str, str] | None = None) -> str:
    """What is down or idle on an outage's border."""
    causes = outage["causes"]
    if not causes:
        return f"no known link from {outage['nodes'][0]} to a root"
    more = len(causes) - _CAUSES_NAMED
    named = ", ".join(failure_text(each, labels) for each in causes[:_CAUSES_NAMED])
    return named + (f" and {more:,} more" if more > 0 else "")


def _titled(name: str, labels: Mapping[str, str] | None) -> str:
    label = (labels or {}).get(name)
    return f"{name} ({label})" if label and label != name else name
