"""`GET /api/v1/OP?FIELD=VALUE`: the daemon's reply to any query, as JSON.

Unlike the page's own routes, it is stable. The command's options read the values.
"""

from datetime import tzinfo
from urllib.parse import parse_qs

import click

from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.ops import OPS, Request
from streamcrit.protocol.values import show, unknown_field
from streamcrit_client.cli.options.fields import field_from_text
from streamcrit_client.cli.options.file_options import parse_timezone

PREFIX = "/api/v1/"
OFFERED = tuple(name for name, op in OPS.items() if op.kind != "write" and not op.writes_files)


def parse_request(op: str, query: str) -> Request:
    """Raises `RequestError`. Whether a value is allowed is for the daemon to say."""
    if op not in OFFERED:
        message = f"there is no query {show(op)}; ask one of {', '.join(OFFERED)}"
        raise RequestError("not_found", message, "op")
    given = _parameters(query)
    zone, fields = _zone(given.pop("timezone", [])), OPS[op].fields
    request: Request = {"op": op}
    for name, texts in given.items():
        if name not in fields:
            raise unknown_field(op, name, (*fields, "timezone"))
        try:
            request[name] = field_from_text(name, fields[name], texts, zone)
        except click.UsageError as error:
            raise RequestError("bad_request", f"{name}: {error.message}", name) from None
    return request


def _parameters(query: str) -> dict[str, list[str]]:
    try:
        parsed = parse_qs(query, keep_blank_values=True, errors="strict")
    except UnicodeError:
        raise RequestError("bad_request", "the query string is not UTF-8") from None
    given: dict[str, list[str]] = {}
    for name, texts in parsed.items():
        given.setdefault(name.replace("-", "_"), []).extend(texts)
    return given


def _zone(texts: list[str]) -> tzinfo | None:
    try:
        return parse_timezone(texts[-1]) if texts else None
    except ValueError as error:
        raise RequestError("bad_request", f"timezone: {error}", "timezone") from None
