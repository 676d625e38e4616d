"""What a table shows beyond its reply: labels, and a pointer to `--objective`."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any

from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.ops import OPS, Reply, Request
from streamcrit_client.cli.output.terminal import NAMES_IN_A_LINE
from streamcrit_client.errors import ClientError

Ask = Callable[[Request], Reply]

_MOST_NAMES = 5000
# Text under these fields, at any depth of a reply, is a node's name.
_NAME_FIELDS = frozenset(
    ("node", "u", "v", "nodes", "cut_off", "newly_exposed", "pieces", "members")
) | {"appeared", "returned", "vanished", "or_node", "unexplained", "failed"}


def for_table(request: Request, reply: Reply, ask: Ask) -> Reply:
    """The reply with "name (label)" for each node, and `by_service` if that could be asked."""
    op = request["op"]
    if "service" in reply and not request.get("roots"):
        # The largest piece is only a guess at where the roots are.
        reply = {field: value for field, value in reply.items() if field != "cut_off"}
    titles = _titles(list(dict.fromkeys(_names(reply, ""))), ask)
    reply = dict(_retitled(reply, "", titles))
    if "objective" in OPS[op].fields and request.get("objective") != "service":
        with suppress(RequestError, ClientError):
            reply["by_service"] = bool(ask({"op": "status"}).get("roots"))
    return reply


def _names(value: Any, field: str) -> Iterator[str]:
    if isinstance(value, Mapping):
        for name, each in value.items():
            yield from _names(each, name)
    elif isinstance(value, list):
        is_piece = field == "pieces" and value and isinstance(value[0], str)
        for each in value[: NAMES_IN_A_LINE if is_piece else _MOST_NAMES]:
            yield from _names(each, field)
    elif isinstance(value, str) and field in _NAME_FIELDS:
        yield value


def _retitled(value: Any, field: str, titles: Mapping[str, str]) -> Any:
    if field == "why_unexplained" and isinstance(value, Mapping):
        return {titles.get(name, name): why for name, why in value.items()}
    if isinstance(value, Mapping):
        return {name: _retitled(each, name, titles) for name, each in value.items()}
    if isinstance(value, list) and titles:
        return [_retitled(each, field, titles) for each in value]
    return titles.get(value, value) if isinstance(value, str) and field in _NAME_FIELDS else value


def _titles(names: list[str], ask: Ask) -> dict[str, str]:
    names = names[:_MOST_NAMES]
    # If one of them has been removed, any part of the graph is better than none.
    for part in ({"around": names, "limit": len(names)}, {"limit": _MOST_NAMES}) if names else ():
        with suppress(RequestError, ClientError):
            nodes = ask({"op": "topology", **part})["nodes"]
            labels = ((each["node"], each.get("label")) for each in nodes)
            return {name: f"{name} ({label})" for name, label in labels if label and label != name}
    return {}
