"""`streamcrit remove`: forget nodes and links that are gone for good."""

from collections.abc import Iterator
from typing import Any

import click

from streamcrit.protocol.events import Event
from streamcrit_client.cli.options.fields import LINK
from streamcrit_client.cli.options.moments import parse_span
from streamcrit_client.cli.options.printing import json_option
from streamcrit_client.cli.options.target import Target, target_options
from streamcrit_client.cli.output.terminal import counted, safe, some_names, write, write_json
from streamcrit_client.client import Client
from streamcrit_client.failures import failure_text
from streamcrit_client.lookup import removals

Row = dict[str, Any]


@click.command()
@click.argument("nodes", nargs=-1, metavar="[NODE]...")
@click.option(
    "--link", "links", type=LINK, metavar=LINK.name, multiple=True, help="A link to remove."
)
@click.option("--down-for", metavar="SPAN", help="Also all that has been down this long, as in 7d.")
@click.option("--dry-run", is_flag=True, help="Only say what it would remove and cut off.")
@target_options
@json_option
def remove(
    target: Target,
    nodes: tuple[str, ...],
    links: tuple[list[str], ...],
    down_for: str | None,
    dry_run: bool,
    as_json: bool,
) -> None:
    """Forget nodes and links that are gone for good, and the feeds that ran on those nodes.

    It says what that cuts off. What a feed sees working again comes back.

    \b
      streamcrit remove edge7
      streamcrit remove --link core1,agg,Gi0/1
      streamcrit remove --down-for 7d --dry-run
    """
    if not (nodes or links or down_for):
        raise click.UsageError("name a node, a link with --link, or a span with --down-for")
    seconds = None if down_for is None else parse_span("--down-for", down_for)
    with target.client() as client:
        events = removals(client, nodes, links)
        events += [] if seconds is None else _abandoned(client, seconds)
        events = list({tuple(event.items()): event for event in events}.values())
        gone = [event["u"] for event in events if "v" not in event]
        cut = [{part: each[part] for part in ("u", "v", "key")} for each in events if "v" in each]
        result: Row = {"nodes": gone, "links": cut, "removed": not dry_run} | _effect(
            client, gone, cut
        )
        result["feeds"], result["feeds_kept"] = _feeds(client, gone), []
        if events and not dry_run:
            client.ingest(events)
            result["feeds_kept"] = _feeds(client, gone)
            result["feeds"] = [each for each in result["feeds"] if each not in result["feeds_kept"]]
    if as_json:
        write_json(result)
    else:
        write(_lines(result))


def _abandoned(client: Client, seconds: float) -> list[Event]:
    """A node takes its links along."""
    reply = client.abandoned(seconds)
    nodes = {row["node"]: {"op": "remove", "u": row["node"]} for row in reply["nodes"]}
    links = [row for row in reply["links"] if row["u"] not in nodes and row["v"] not in nodes]
    return [
        *({"op": "remove", "u": row["u"], "v": row["v"], "key": row["key"]} for row in links),
        *nodes.values(),
    ]


def _effect(client: Client, nodes: list[str], links: list[Row]) -> Row:
    if not (nodes or links):
        return {"cut_off": []}
    reply: Row = dict(client.impact(nodes=nodes, links=links))
    doubts = {"doubts": reply["doubts"]} if "doubts" in reply else {}
    return {"cut_off": reply.get("service", reply)["cut_off"]} | doubts


def _feeds(client: Client, nodes: list[str]) -> list[str]:
    sources = client.sources(top=0)["sources"] if nodes else []
    return [row["source"] for row in sources if row["node"] in nodes]


def _lines(result: Row) -> Iterator[str]:
    done, cut_off = result["removed"], result["cut_off"]
    subjects = [*({"node": node} for node in result["nodes"]), *result["links"]]
    if not subjects:
        yield "Nothing has been down for so long."
        return
    for each in subjects:
        yield f"{'Removed' if done else 'Would remove'} {safe(failure_text(each))}"
    for name in result["feeds"]:
        yield f"{'Forgot' if done else 'Would forget'} the feed {safe(name)}"
    for name in result["feeds_kept"]:
        yield f"Kept the feed {safe(name)}, since it alone knows some other links."
        yield "  Ask another router, and then drop it with `streamcrit sources --forget`."
    names = f"{counted(len(cut_off), 'node')}: {some_names(cut_off)}" if cut_off else "no node."
    yield f"This {'cuts' if done else 'would cut'} off {names}"
    yield from (f"Doubt: {safe(each)}" for each in result.get("doubts", ()))
