"""Links that do not exist yet, as a user types them or lists them in a file."""

import csv
from pathlib import Path
from typing import Any

import click

from streamcrit.formats.text.cells import risks
from streamcrit.protocol import values

_COLUMNS = {"u": "u", "source": "u", "v": "v", "target": "v", "cost": "cost", "risks": "risks"}


def typed_link(parts: list[str], with_cost: bool) -> dict[str, Any]:
    """From U, V, perhaps a cost, and any risks. Raises ValueError."""
    u, v, *rest = parts
    cost = {"cost": float(rest.pop(0))} if with_cost and rest else {}
    return {"u": u, "v": v, **cost, "risks": rest}


def listed_links(path: str) -> list[dict[str, Any]]:
    """From a CSV file with the columns u and v, and perhaps cost and risks."""
    text = Path(path).read_text(encoding="utf-8-sig", errors="replace")
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    reader = csv.reader(text.splitlines(), delimiter=delimiter)
    header = [_COLUMNS.get(cell.strip().lower(), "") for cell in next(reader, [])]
    if not {"u", "v"} <= set(header) or "" in header:
        raise click.UsageError(f"{path} must start with the header u,v or u,v,cost,risks")
    links = []
    for cells in filter(any, reader):
        link: dict[str, Any] = dict(zip(header, map(str.strip, cells), strict=False))
        try:
            if any(cells[len(header) :]):
                raise ValueError("has more cells than the header")
            link["cost"] = float(link.get("cost", 1))
            link["risks"] = risks(link.get("risks", ""))
            values.new_link(link)
        except ValueError as error:
            raise click.UsageError(f"{path}, line {reader.line_num}: {error}") from None
        links.append(link)
    return links
