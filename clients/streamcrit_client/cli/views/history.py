"""`incidents` and `availability` as lines for people, and `availability` as CSV."""

import csv
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import click

from streamcrit.formats.export.escapes import escape_cell
from streamcrit.protocol.ops import Reply
from streamcrit_client.cli.output.terminal import (
    counted,
    duration,
    facts,
    moment,
    share,
    some_names,
    table,
    warn,
)
from streamcrit_client.failures import failure_text

_NAMES_IN_A_CELL = 3
_VERBS = {
    "expire": "expired",
    "remove": "was removed",
    **dict.fromkeys(("describe", "node_up"), "stopped being a root"),
}


def incidents(reply: Reply) -> Iterator[str]:
    rows = [
        {
            "start": moment(each["start"]),
            "lasted": "not over" if each["end"] is None else duration(each["end"] - each["start"]),
            "cause": _cause(each),
            "weight": each["weight"],
            "lost_service": some_names(each["nodes"], most=_NAMES_IN_A_CELL),
        }
        for each in reply["incidents"]
    ]
    if rows:
        yield from table(rows, *rows[0])
        yield ""
    total = counted(reply["count"], "incident") if reply["count"] else "No incidents"
    more = f"; these are the last {len(rows):,} (see --top)" if len(rows) < reply["count"] else ""
    yield f"{total} from {moment(reply['from'])} to {moment(reply['to'])}{more}."


def availability(reply: Reply) -> Iterator[str]:
    planned = any("planned" in each for each in reply["nodes"])
    rows = [
        {
            "node": each["node"],
            "availability": share(each["availability"], 1, 3).rjust(len("availability")),
            "downtime": duration(each["downtime"]),
        }
        | ({"in_maintenance": duration(each.get("planned", 0))} if planned else {})
        for each in reply["nodes"]
    ]
    if rows:
        yield from table(rows, *rows[0], ranked=True)
        yield ""
    lines = {"period": f"{moment(reply['from'])} to {moment(reply['to'])}"}
    if reply["excluded"]:
        lines["excluded"] = duration(reply["excluded"])
    lines["all nodes, by weight"] = share(reply["availability"], 1, 3)
    yield from facts(lines.items())
    if reply["rootless"]:
        yield f"\nNote: {_rootless(reply)}."


def write_availability(reply: Reply, path: Path) -> None:
    """A file starts with the mark that tells spreadsheets it is UTF-8. The path - is the output."""
    encoding = "utf-8" if str(path) == "-" else "utf-8-sig"
    period = moment(reply["from"]), moment(reply["to"])
    with click.open_file(path, "w", encoding=encoding) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(("node", "availability", "downtime_seconds", "from", "to"))
        for row in reply["nodes"]:
            writer.writerow(
                (escape_cell(row["node"]), row["availability"], row["downtime"], *period)
            )
    if reply["rootless"]:
        warn(_rootless(reply))


def _rootless(reply: Reply) -> str:
    if reply.get("counted_from", 0) > reply["from"]:
        return f"no root was known until {moment(reply['counted_from'])}, and that time is left out"
    return "no root was known for part of the period, and that time counts as downtime"


def _cause(incident: Mapping[str, Any]) -> str:
    cause = f"{failure_text(incident['cause'])} {_VERBS.get(incident['event'], 'went down')}"
    if "planned_until" in incident:
        return f"{cause} (planned until {moment(incident['planned_until'])})"
    return cause + " (planned)" * ("planned" in incident)
