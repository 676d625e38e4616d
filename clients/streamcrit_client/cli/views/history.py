"""`incidents` and `availability` as lines for people, and `availability` as CSV."""

import csv
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import click

from streamcrit.formats.export.escapes import escape_cell
from streamcrit.protocol.ops import Reply
from streamcrit_client.cli.terminal import counted, facts, moment, shown, table
from streamcrit_client.failures import failure_text

_NAMES_IN_A_CELL = 3
_UNITS = (("d", 86_400), ("h", 3600), ("m", 60), ("s", 1))
_VERBS = {
    "expire": "expired",
    "remove": "was removed",
    **dict.fromkeys(("describe", "node_up"), "stopped being a root"),
}


def incidents(reply: Reply) -> Iterator[str]:
    rows = [
        {
            "start": moment(each["start"]),
            "lasted": "not over" if each["end"] is None else _span(each["end"] - each["start"]),
            "cause": _cause(each),
            "weight": each["weight"],
            "lost_service": _names(each["nodes"]),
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
    rows = [
        each | {"availability": _nines(each["availability"]), "downtime": _span(each["downtime"])}
        for each in reply["nodes"]
    ]
    if rows:
        yield from table(rows, "node", "availability", "downtime", ranked=True)
        yield ""
    lines = {"period": f"{moment(reply['from'])} to {moment(reply['to'])}"}
    if reply["excluded"]:
        lines["excluded"] = _span(reply["excluded"])
    lines["all nodes, by weight"] = _nines(reply["availability"]).strip()
    yield from facts(lines.items())
    if reply["rootless"]:
        yield "\nWarning: no root was known at the start, and the time until one was counts as"
        yield "downtime. Choose a later --from."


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


def _cause(incident: Mapping[str, Any]) -> str:
    return f"{failure_text(incident['cause'])} {_VERBS.get(incident['event'], 'went down')}"


def _names(names: list[str]) -> str:
    more = len(names) - _NAMES_IN_A_CELL
    return shown(names[:_NAMES_IN_A_CELL]) + (f" and {more:,} more" if more > 0 else "")


def _nines(share: float) -> str:
    """A percentage that is 0% or 100% only if it is so exactly."""
    text = f"{share:.0%}" if share in (0, 1) else f"{min(max(share, 1e-5), 1 - 1e-5):.3%}"
    return text.rjust(len("availability"))


def _span(seconds: float) -> str:
    """In the two largest units, such as "3d 4h"."""
    if seconds < 60:
        return f"{seconds:.3g}s"
    parts: list[str] = []
    left = round(seconds)
    for name, size in _UNITS:
        count, left = divmod(left, size)
        if count or parts:
            parts.append(f"{count}{name}" if count else "")
    return " ".join(parts[:2]).strip()
