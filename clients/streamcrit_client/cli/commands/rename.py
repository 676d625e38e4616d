"""`streamcrit rename`: a node gets a new name, or two nodes become one."""

import click

from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.events import check_event
from streamcrit_client.cli.options.printing import json_option
from streamcrit_client.cli.options.target import Target, target_options
from streamcrit_client.cli.output.terminal import safe, write, write_json
from streamcrit_client.client import Client
from streamcrit_client.lookup import find_node


@click.command()
@click.argument("old")
@click.argument("new")
@target_options
@json_option
def rename(target: Target, old: str, new: str, as_json: bool) -> None:
    """Give a node a new name. It keeps its links, attributes and past.

    The old name stays an alias, so feeds and queries may go on using it. If NEW is a node
    already, the two are taken for one device and merged, which cannot be undone.
    """
    check_event({"op": "rename", "u": old, "to": new})
    with target.client() as client:
        old, other = find_node(client, old)["node"], _node(client, new)
        client.rename(old, new)
        node = find_node(client, old)
    merged = other == node["node"] != old
    if as_json:
        write_json({"old": old, "merged": merged} | node)
    elif node["node"] == old:
        write([f"{safe(old)} has that name already."])
    else:
        done = "was merged into" if merged else "is now"
        write([f"{safe(old)} {done} {safe(node['node'])}. Its old name stays an alias."])


def _node(client: Client, name: str) -> str | None:
    try:
        return str(find_node(client, name)["node"])
    except RequestError as error:
        if error.code != "not_found":
            raise
    return None
