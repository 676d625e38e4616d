"""`streamcrit init`: from one address to the two files that `streamcrit run` needs."""

import json
import shlex
import sys
from collections.abc import Sequence
from ipaddress import ip_network
from pathlib import Path

import click

from streamcrit.formats.monitoring.snmp.scope import Target
from streamcrit.protocol import values
from streamcrit_client.cli.options.file_options import parsed_by
from streamcrit_client.cli.output.new_files import create
from streamcrit_client.cli.output.terminal import safe
from streamcrit_client.feeds.snmp.agent import probe
from streamcrit_client.feeds.snmp.credentials import (
    AUTH,
    PRIVACY,
    credentials_from,
    read_credentials,
)

_SETTINGS, _CREDENTIALS = "streamcrit.toml", "snmp.toml"
_TEMPLATE = """\
# For `streamcrit run`. Paths are relative to this file.

# The nodes that service comes from, such as the routers with your uplinks.
roots = {roots}

[daemon]
data = {data}

[web]
listen = "127.0.0.1:5572"

[[feed]]
format = "snmp"
from = {address}
# Neighbours are asked too, if their addresses are in these prefixes.
discover = {discover}
credentials = {credentials}

# For a message about each outage, give any Apprise URL. `streamcrit run --test-message` tries it.
#[[notify]]
#url = "mailto://mail.example.net?from=streamcrit@example.net&to=noc@example.net"
"""


def _address(text: str) -> str:
    Target.parse(text)
    return text


def _prefixes(texts: Sequence[str]) -> list[str]:
    return [str(ip_network(text)) for text in texts]


@click.command(short_help="Try a device by SNMP, and write the files for `streamcrit run`.")
@click.argument("address", metavar="[HOST[:PORT]]", required=False, callback=parsed_by(_address))
@click.option("--credentials", type=Path, metavar="FILE", help="Take them from this file.")
@click.option(
    "--discover",
    metavar="PREFIX",
    multiple=True,
    callback=parsed_by(_prefixes),
    help="Also ask neighbours in this prefix.",
)
@click.option(
    "--root",
    "roots",
    metavar="NAME",
    multiple=True,
    callback=parsed_by(lambda names: list(map(values.name, names))),
    help="A node that service comes from; by default the device.",
)
@click.option("--folder", type=Path, metavar="DIR", default=".", help="Where to write the files.")
@click.option("--data", metavar="DIR", default="state", help="Where to store the graph.")
def init(
    address: str | None,
    credentials: Path | None,
    discover: list[str],
    roots: list[str],
    folder: Path,
    data: str,
) -> None:
    """Try a device by SNMP, and write streamcrit.toml and snmp.toml for `streamcrit run`.

    It asks for the address and the credentials, unless they are given. It replaces no file.
    """
    settings, secrets = folder / _SETTINGS, folder / _CREDENTIALS
    in_place = credentials is not None and credentials.resolve() == secrets.resolve()
    new = [settings] if in_place else [settings, secrets]
    if taken := next((path for path in new if path.exists()), None):
        hint = f"; --credentials {taken} uses it" if taken == secrets else ""
        raise click.ClickException(f"{taken} exists already, and is never replaced{hint}")
    if address is None:
        address = _address(_ask("The address of one router or switch"))
        question = "The prefixes in which to ask its neighbours too (or nothing)"
        discover = discover or _prefixes(_ask(question, "").replace(",", " ").split())
    if credentials:
        login, secret_text = read_credentials(credentials), credentials.read_text("utf-8")
    else:
        answers = _ask_credentials()
        login = credentials_from(answers)
        secret_text = "".join(f"{key} = {_toml(value)}\n" for key, value in answers.items())

    name = probe(address, login)
    fields = {"roots": roots or [name], "data": data, "address": [address], "discover": discover}
    text = _TEMPLATE.format(
        credentials=_toml(_CREDENTIALS), **{key: _toml(value) for key, value in fields.items()}
    )
    create({settings: (0o644, text)} | ({} if in_place else {secrets: (0o600, secret_text)}))
    click.echo(f"{safe(name)} answers. Wrote {safe(' and '.join(map(str, new)))}.")
    if not roots:
        click.echo(f"{safe(name)} is the root, where service comes from. If not, change `roots`.")
    if not discover:
        click.echo("Only this device is asked. To see beyond its neighbours, set `discover`.")
    click.echo(f"Next: streamcrit run {safe(shlex.quote(str(settings)))}")


def _ask_credentials() -> dict[str, str]:
    if community := _ask("SNMP community (or nothing, for version 3)", "", secret=True):
        return {"community": community}
    answers = {"user": _ask("User")}
    for key, title, choices in (("auth", "Authentication", AUTH), ("privacy", "Privacy", PRIVACY)):
        if not (protocol := _ask(f"{title} ({', '.join(choices)}, or nothing)", "")):
            break
        answers |= {key: protocol, f"{key}_password": _ask("Its password", secret=True)}
    return answers


def _ask(question: str, default: str | None = None, *, secret: bool = False) -> str:
    """The answers may also come through a pipe, one a line."""
    if sys.stdin.isatty():
        return str(click.prompt(question, default, hide_input=secret, show_default=False))
    click.echo(f"{question}:")
    if not (line := sys.stdin.readline()) and (default is None or secret):
        raise click.UsageError("standard input ended before the answer")
    return line.rstrip("\r\n")


def _toml(value: str | Sequence[str]) -> str:
    """JSON's strings are TOML's, but that DEL must be escaped."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
