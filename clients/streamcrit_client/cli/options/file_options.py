"""The options that say how to read a file, shared by `feed` and by the queries' --file."""

import dataclasses
import functools
from collections.abc import Callable
from datetime import datetime, tzinfo
from typing import Any

import click

from streamcrit.formats.catalog import FORMATS
from streamcrit.formats.context import TIME_FORMATS, ReadOptions
from streamcrit.protocol import values
from streamcrit_client.cli.output.terminal import warn

Command = Callable[..., Any]

_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def parsed_by(parse: Callable[[Any], Any]) -> Callable[[Any, Any, Any], Any]:
    """A click callback from a function that raises ValueError."""

    def callback(context: Any, parameter: Any, value: Any) -> Any:
        try:
            return None if value is None else parse(value)
        except ValueError as error:
            raise click.BadParameter(str(error)) from None

    return callback


def _columns(text: str) -> Any:
    from streamcrit.formats.tables.roles import parse_columns

    return parse_columns(text)


def _labels(text: str) -> Any:
    from streamcrit.formats.monitoring.alertmanager import parse_labels

    return parse_labels(text)


def _separator(text: str) -> str:
    separator = _SEPARATORS.get(text.lower(), text)
    if len(separator) != 1 or separator in '"\r\n':
        raise ValueError("give one character, or tab or space")
    return separator


def _encoding(name: str) -> str:
    try:
        "a".encode(name)
    except LookupError:
        raise ValueError(f"{name!r} is unknown; try utf-8, utf-16 or cp1252") from None
    return name


def parse_timezone(name: str) -> tzinfo | None:
    from zoneinfo import ZoneInfo

    try:
        if name.upper() == "UTC" or name.startswith(("+", "-")):
            return datetime.fromisoformat(
                f"2000-01-01T00:00{name.upper().replace('UTC', 'Z')}"
            ).tzinfo
        return ZoneInfo(name)
    except (ValueError, KeyError, OSError):
        raise ValueError(f"{name!r} is no zone such as Europe/Berlin, UTC or +02:00") from None


def _options() -> list[Callable[[Command], Command]]:
    def option(flag: str, metavar: str, parse: Callable[[Any], Any], text: str) -> Any:
        return click.option(flag, metavar=metavar, callback=parsed_by(parse), help=text)

    return [
        click.option(
            "--format",
            type=click.Choice(FORMATS, case_sensitive=False),
            metavar="FORMAT",
            help=f"One of {', '.join(FORMATS)}; by default the content tells.",
        ),
        option(
            "--ttl",
            "SECONDS",
            lambda text: values.duration(float(text)),
            "A link goes down this long after it was last reported up.",
        ),
        option(
            "--columns",
            "ROLES",
            _columns,
            "What the columns hold, as in u,v,-,t or u=HEADING,v=HEADING.",
        ),
        click.option("--header/--no-header", default=None, help="Whether a table has a header."),
        option("--separator", "CHAR", _separator, "What separates cells: a sign, tab or space."),
        option("--encoding", "NAME", _encoding, "The encoding of the text, such as cp1252."),
        option("--sheet", "NAME", str, "The sheet of a workbook."),
        click.option(
            "--time-format",
            type=click.Choice(TIME_FORMATS),
            help="The unit of numeric times, or the order of day, month and year.",
        ),
        option("--timezone", "ZONE", parse_timezone, "The zone of times that name none."),
        option(
            "--aliases", "FILE", str, "A file with a line for each node: its name, then others."
        ),
        option(
            "--node", "NAME", str, "The host whose neighbours, log or routing database this is."
        ),
        option(
            "--labels",
            "ROLES",
            _labels,
            "The labels of an alert or a series, as in u=instance,v=peer,node=instance.",
        ),
        click.option(
            "--root",
            multiple=True,
            metavar="NAME",
            help="A node that service comes from, by its name or label. May be repeated.",
        ),
        click.option("--skip-bad", is_flag=True, help="Leave out bad rows, and count them."),
    ]


def reading_options(command: Command) -> Command:
    """Give a command the options for reading a file, as one argument `reading`: a `ReadOptions`."""

    @functools.wraps(command)
    def with_reading(*args: Any, aliases: str | None, **options: Any) -> Any:
        names = [each.name for each in dataclasses.fields(ReadOptions) if each.name in options]
        reading = ReadOptions(warn=warn, **{name: options.pop(name) for name in names})
        if aliases is not None:
            from streamcrit.formats.monitoring.aliases import read_aliases

            reading = dataclasses.replace(reading, rename=read_aliases(aliases, reading))
        return command(*args, reading=reading, **options)

    for option in reversed(_options()):
        with_reading = option(with_reading)  # type: ignore[assignment]
    return with_reading
