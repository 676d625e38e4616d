"""Links that do not exist yet, as a user types them or lists them in a file."""

import re
from typing import Any

import click

from streamcrit.formats.context import FormatError
from streamcrit_client.cli.output.terminal import warn

# The reader's advice names options that apply to --file, and not to a file of new links.
_ADVICE = re.compile(r"(?:;| \()[^;(]*--(?:encoding|skip-bad|columns|sheet|separator|format).*")


def typed_link(parts: list[str], with_cost: bool) -> dict[str, Any]:
    """From U, V, perhaps a cost, and any risks. Raises ValueError."""
    u, v, *rest = parts
    cost = {"cost": float(rest.pop(0))} if with_cost and rest else {}
    return {"u": u, "v": v, **cost, "risks": rest}


def listed_links(path: str) -> list[dict[str, Any]]:
    """From a table with the columns u and v, and perhaps cost and risks."""
    from streamcrit.formats.tables.candidates import read_candidates

    try:
        return read_candidates(path, lambda text: warn(_without_options(text)))
    except FormatError as error:
        raise click.UsageError(_without_options(str(error))) from None


def _without_options(message: str) -> str:
    return _ADVICE.sub("; to be sure, save it as UTF-8" if "--encoding" in message else "", message)
