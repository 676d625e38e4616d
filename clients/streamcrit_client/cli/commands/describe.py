"""`streamcrit describe`: roots, weights, risks and labels, set by hand."""

from typing import Any

import click

from streamcrit.protocol.attributes import ATTRIBUTES, LINK_ONLY, NODE_ONLY, OF_LINKS, OF_NODES
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.events import Event, check_event
from streamcrit_client.cli.options.fields import LINK, split_names
from streamcrit_client.cli.options.printing import json_option
from streamcrit_client.cli.options.target import Target, target_options
from streamcrit_client.cli.output.terminal import table, write, write_json
from streamcrit_client.cli.views import link_table
from streamcrit_client.client import Client
from streamcrit_client.failures import link_name
from streamcrit_client.lookup import find_link, find_node

Row = dict[str, Any]

_FORMS: dict[str, Row] = {
    "flag": {"default": None},
    "text": {"metavar": "TEXT"},
    "number": {"metavar": "N", "type": float},
    "probability": {"metavar": "P", "type": float},
    "names": {"metavar": "NAME,...", "multiple": True},
    "point": {"metavar": "X,Y"},
}
# The one attribute that a link can have while the graph lacks it.
_OVERRULE = "counts_as_path"
_OWN_FORMS: dict[str, Row] = {_OVERRULE: {"type": click.Choice(["yes", "no", "auto"])}}


def _flag(attribute: str) -> str:
    return attribute.replace("_", "-")


def _attribute_options(command: Any) -> Any:
    for name, row in reversed(list(ATTRIBUTES.items())):
        flag, form = _flag(name), _OWN_FORMS.get(name, _FORMS[row.kind])
        spelling = f"--{flag}/--no-{flag}" if row.kind == "flag" else f"--{flag}"
        command = click.option(spelling, help=row.help, **form)(command)
    return command


@click.command()
@click.argument("nodes", nargs=-1, metavar="[NODE]...")
@click.option(
    "--link", "links", type=LINK, metavar=LINK.name, multiple=True, help="A link to describe."
)
@_attribute_options
@click.option("--create", is_flag=True, help="Make a node that is not known yet.")
@target_options
@json_option
def describe(
    target: Target,
    nodes: tuple[str, ...],
    links: tuple[list[str], ...],
    create: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """Set or show the roots, weights, risks and labels of nodes and links.

    What is not given stays as it is. Only --counts-as-path changes what is connected.

    \b
      streamcrit describe gw1 gw2 --root
      streamcrit describe cafe --weight 40 --label "Corner cafe"
      streamcrit describe --link core1,agg --link core2,agg --risks duct-7
      streamcrit describe --link core1,oob --counts-as-path yes
    """
    given = _attributes(options, bool(nodes), bool(links))
    for name in nodes:
        check_event({"op": "describe", "u": name, **given})
    for u, v, *_ in links:
        check_event({"op": "describe", "u": u, "v": v, **given})
    with target.client() as client:
        events: list[Event] = [{"u": _known_name(client, name, create)} for name in nodes]
        for link in links:
            found = find_link(client, *link)
            if "up" not in found and given.keys() - {_OVERRULE}:
                raise click.ClickException(
                    f"the link {link_name(found)} is idle, since {found['idle']}; "
                    f"it takes nothing but --{_flag(_OVERRULE)}"
                )
            events.append({part: found[part] for part in ("u", "v", "key")})
        if given or create:
            client.ingest([{"op": "describe", **event, **given} for event in events])
        described = {
            "nodes": [find_node(client, each["u"]) for each in events if "v" not in each],
            "links": [find_link(client, *each.values()) for each in events if "v" in each],
        }
    if as_json:
        write_json(described)
        return
    if rows := [{"root": False, "weight": 1.0} | row for row in described["nodes"]]:
        write(
            table(rows, "node", "up", *_used(rows, "root", "weight", "risks", *OF_NODES, "aliases"))
        )
    if rows := described["links"]:
        columns = dict.fromkeys(["risks", *_used(rows, *OF_LINKS, "idle", "doubt")])
        write(link_table(rows, [row for row in rows if "idle" in row], *columns))


def _attributes(options: Row, of_nodes: bool, of_links: bool) -> Row:
    if not (of_nodes or of_links):
        raise click.UsageError("name a node, or a link with --link")
    given = {name: value for name, value in options.items() if value not in (None, ())}
    for name, value in given.items():
        if (of_links and name in NODE_ONLY) or (of_nodes and name in LINK_ONLY):
            raise click.UsageError(f"--{_flag(name)} describes {ATTRIBUTES[name].of}s only")
        if ATTRIBUTES[name].kind == "names":
            given[name] = [part for each in value if each for part in split_names(each)]
        elif ATTRIBUTES[name].kind == "point":
            try:
                given[name] = [float(part) for part in value.split(",")]
            except ValueError:
                raise click.UsageError(
                    f"--{_flag(name)} takes two numbers, as in 8.8,53.1"
                ) from None
    return given


def _known_name(client: Client, name: str, create: bool) -> str:
    """An event would create an unknown node, and a mistyped root would then serve nobody."""
    try:
        return str(find_node(client, name)["node"])
    except RequestError as error:
        if error.code != "not_found":
            raise
        if not create:
            raise click.ClickException(f"{error}; --create would make it") from None
    return name


def _used(rows: list[Row], *fields: str) -> list[str]:
    return [name for name in dict.fromkeys(fields) if any(row.get(name, "") != "" for row in rows)]
