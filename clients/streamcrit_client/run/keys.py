"""A table of the file as a command's options: `every = 30` is `--every 30`.

The command itself then checks the values, so the file needs no list of keys of its own.
"""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any

import click

from streamcrit_client.errors import ClientError

Table = Mapping[str, Any]

# The key for a command's arguments.
FROM = "from"


class Mistake(click.ClickException):
    """Something wrong in the file. The message names its table and its key."""

    exit_code = 2


@contextmanager
def within(place: object) -> Iterator[None]:
    """Raise whatever a check raises as a `Mistake` at this table or key."""
    try:
        yield
    except click.ClickException as error:
        said = error.format_message()
        said = in_keys(said) if isinstance(error, click.UsageError) else said
        raise Mistake(f"{place}: {said}") from None
    except OSError as error:
        name = f"{error.filename}: " if error.filename not in (None, str(place)) else ""
        raise Mistake(f"{place}: {name}{error.strerror or error}") from None
    except (ValueError, ClientError) as error:
        raise Mistake(f"{place}: {in_keys(str(error))}") from None


def in_keys(message: str) -> str:
    """A message about a command's options, in the words of the file."""
    message = re.sub(r"^Invalid value for '(--[\w-]+)'[^:]*", r"\1", message)
    return re.sub(r"(?<![\w'\"/-])--([a-z][\w-]*)", lambda flag: _key(flag[1]), message)


def known(table: object, keys: Collection[str]) -> dict[str, Any]:
    """The table, whose keys may be spelled with hyphens, if it has no others than these."""
    if not isinstance(table, Mapping):
        raise Mistake("it must be a table")
    for key in table:
        if _key(key) not in keys:
            close = get_close_matches(key, keys, 1)
            hint = f"did you mean {close[0]}?" if close else f"it takes {', '.join(sorted(keys))}"
            raise Mistake(f"there is no key {key!r}; {hint}")
    return {_key(key): value for key, value in table.items()}


def parse(command: click.Command, table: object, without: Collection[str] = ()) -> dict[str, Any]:
    """The values of the command's parameters, but for those that the file may not give."""
    options = {
        _key(max(each.opts, key=len)): each
        for each in command.params
        if isinstance(each, click.Option) and each.name not in without
    }
    has_arguments = any(isinstance(each, click.Argument) for each in command.params)
    given = known(table, [*options, *[FROM] * has_arguments])
    with within(FROM):
        arguments = _texts(given.pop(FROM, []), repeats=True)
    words = []
    for key, value in given.items():
        with within(key):
            words += _words(options[key], value)
    context = command.make_context(command.name, [*words, "--", *arguments])
    return {name: value for name, value in context.params.items() if name not in without}


def _key(name: str) -> str:
    return name.removeprefix("--").replace("-", "_")


def _words(option: click.Option, value: object) -> list[str]:
    flag = max(option.opts, key=len)
    if not option.is_flag:
        return [f"{flag}={text}" for text in _texts(value, repeats=option.multiple)]
    if not isinstance(value, bool):
        raise Mistake("write true or false, without quotes")
    return [flag] if value else option.secondary_opts[:1]


def _texts(value: object, *, repeats: bool) -> list[str]:
    if isinstance(value, list) and not repeats:
        raise Mistake("it takes one value, not a list")
    listed = value if isinstance(value, list) else [value]
    if any(type(each) not in (str, int, float) for each in listed):
        raise Mistake("it takes text or a number")
    return list(map(str, listed))
