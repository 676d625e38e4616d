"""The node or link that a name means. An event would ignore an unknown one, or create it."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from streamcrit.formats.text.ports import key_by_port
from streamcrit.protocol import values
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import check_field, show

if TYPE_CHECKING:
    from streamcrit_client.client import Client

Row = dict[str, Any]


def find_node(client: "Client", name: str) -> Row:
    """Its row in `topology`, by its name, an alias or a label."""
    return dict(client.topology(around=[name], limit=1)["nodes"][0])


def find_link(client: "Client", u: str, v: str, key: str | None = None) -> Row:
    """Without a key, the only link between two nodes, or else the one whose key is empty."""
    ends, links = _links_between(client, u, v)
    if key is None and len(links) == 1:
        return links.popitem()[1]
    key = key or ""
    found = key if key in links else key_by_port((*ends, key), links)
    if found is not None:
        return links[found]
    between = f"between {show(u)} and {show(v)}"
    if not links:
        raise RequestError("not_found", f"there is no link {between}")
    keys = ", ".join(map(show, links))
    message = f"the links {between} have the keys {keys}; give one, or a port, as U,V,KEY"
    raise RequestError("not_found", message)


def removals(client: "Client", nodes: Iterable[Any], links: Iterable[Any]) -> list[Event]:
    """The `remove` events for these nodes and links. The links come first."""
    names = check_field("nodes", values.list_of(values.name), nodes)
    named = check_field("links", values.list_of(values.link), links)
    found = [find_link(client, u, v, key or None) for u, v, key in named]
    subjects = [{part: each[part] for part in ("u", "v", "key")} for each in found]
    subjects += ({"u": find_node(client, name)["node"]} for name in names)
    return [{"op": "remove", **each} for each in subjects]


def _links_between(client: "Client", u: str, v: str) -> tuple[tuple[str, str], dict[str, Row]]:
    """The nodes' own names, and their links by key.

    An idle link has `idle`. If the graph lacks it, it has no `up`, and an end may be no node.
    """
    nodes, unknown = {}, None
    for name in (u, v):
        try:
            nodes[name] = find_node(client, name)["node"]
        except RequestError as error:
            if error.code != "not_found":
                raise
            unknown = error
    ends = nodes.get(u, u), nodes.get(v, v)
    links: dict[str, Row] = {}
    if nodes and ends[0] != ends[1]:
        reply = client.topology(around=list(nodes.values()), limit=len(nodes))
        links = {link["key"]: dict(link) for link in reply["links"]}
        for link in reply.get("idle", ()):
            if {link["u"], link["v"]} == set(ends):
                about = {
                    name: each for name, each in link.items() if name not in ("reason", "text")
                }
                links[link["key"]] = about | links.get(link["key"], {}) | {"idle": link["text"]}
    if unknown and not links:
        raise unknown
    return ends, links
