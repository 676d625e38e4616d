"""`streamcrit diff`: the integrals over the time between two snapshots."""

import json
from pathlib import Path
from typing import Any

import click

from streamcrit.formats.export.snapshot import FORMAT, Totals
from streamcrit.protocol import values
from streamcrit.protocol.limits import Limits
from streamcrit.protocol.ops import check_request
from streamcrit_client.cli.commands.from_file import sparing_the_compiler
from streamcrit_client.cli.options.fields import field_options, take_request
from streamcrit_client.cli.options.printing import json_option
from streamcrit_client.cli.output.terminal import moment, write, write_json
from streamcrit_client.cli.views import view

_FIELDS = ("top", "nodes", "order")
_count = values.integer(0)
_amount = values.number(0, 1e300)


@click.command(params=[each for each in field_options("integrals") if each.name in _FIELDS])
@click.argument("earlier", type=Path)
@click.argument("later", type=Path)
@json_option
def diff(earlier: Path, later: Path, as_json: bool, **options: Any) -> None:
    """Rank nodes over the time between two JSON snapshots."""
    request = check_request(take_request("integrals", options), Limits())
    start, end = _read(earlier), _read(later)
    if end.at < start.at:
        raise click.ClickException(
            f"{earlier} is of {moment(start.at)} and {later} of {moment(end.at)}; "
            "give the earlier snapshot first"
        )
    if end.seq < start.seq:
        raise click.ClickException(
            f"{later} counts fewer events than {earlier}, so it does not continue its history"
        )
    with sparing_the_compiler():
        from streamcrit.engine.history.periods import between_snapshots

        reply = {"ok": True, "seq": end.seq, "at": end.at, "from": start.at, "to": end.at}
        reply |= between_snapshots(start, end, request)
    if as_json:
        write_json(reply)
    else:
        write(view("integrals", reply))


def _read(path: Path) -> Totals:
    try:
        snapshot = json.loads(path.read_bytes(), object_hook=_without_links)
        graph = snapshot["graph"]
        if graph["format"] > FORMAT:
            raise click.ClickException(f"{path} is of a newer format; upgrade streamcrit")
        nodes = {
            values.name(node["id"]): (
                values.instant(node["since"]),
                _amount(node["integral"]),
                _count(node["size"]),
            )
            for node in snapshot["nodes"]
        }
        at = values.instant(graph["at"])
        return Totals(_count(graph["seq"]), at, _amount(graph["reach_integral"]), nodes)
    except KeyError as error:
        cause = f"it has no {error}"
    except (ValueError, TypeError, RecursionError) as error:
        cause = str(error)
    raise click.ClickException(f"{path} is not a JSON snapshot of streamcrit: {cause}")


def _without_links(item: dict[str, Any]) -> dict[str, Any] | None:
    """Links are most of a snapshot, and of no use here."""
    return None if "source" in item and "target" in item else item
