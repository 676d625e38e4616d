"""Labels beside the names in a table, for networks whose names are addresses."""

from collections.abc import Callable

from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.ops import Reply, Request
from streamcrit_client.errors import ClientError

_MOST_NAMES = 5000
_NAME_FIELDS = ("node", "u", "v")


def with_labels(reply: Reply, ask: Callable[[Request], Reply]) -> Reply:
    """The reply to an analysis, with "name (label)" for each node it ranks or cuts off."""
    tables = {field: reply[field] for field in ("nodes", "links") if field in reply}
    names = [*reply.get("cut_off", ())]
    for rows in tables.values():
        names += (row[field] for row in rows for field in _NAME_FIELDS if field in row)
    titles = _titles(names[:_MOST_NAMES], ask)

    def titled(row: Reply) -> Reply:
        return row | {
            field: titles[row[field]] for field in _NAME_FIELDS if row.get(field) in titles
        }

    reply = reply | {field: list(map(titled, rows)) for field, rows in tables.items()}
    if "cut_off" in reply:
        reply["cut_off"] = [titles.get(name, name) for name in reply["cut_off"]]
    return reply


def _titles(names: list[str], ask: Callable[[Request], Reply]) -> dict[str, str]:
    if not names:
        return {}
    try:
        nodes = ask({"op": "topology", "around": names, "limit": len(names)})["nodes"]
    except (RequestError, ClientError):  # A node was removed meanwhile, say. The answer stands.
        return {}
    labels = ((each["node"], each.get("label")) for each in nodes)
    return {name: f"{name} ({label})" for name, label in labels if label and label != name}
