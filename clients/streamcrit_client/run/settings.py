"""The file of `streamcrit run`, checked whole."""

import os
import socket
import tomllib
from dataclasses import dataclass
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import click

from streamcrit.formats.context import ReadOptions
from streamcrit.protocol import values
from streamcrit.protocol.ops import DEFAULT_ENDPOINT
from streamcrit_client.cli.commands import feed, web
from streamcrit_client.cli.options.file_options import reading_options
from streamcrit_client.cli.options.target import Target
from streamcrit_client.feeds import pollers
from streamcrit_client.feeds.job import Job
from streamcrit_client.listening.address import Address
from streamcrit_client.notify.destination import Destination
from streamcrit_client.notify.notifier import Recipient
from streamcrit_client.run import child
from streamcrit_client.run.keys import FROM, Mistake, Table, known, parse, within

_WAIT_SECONDS = 30
_TARGET = ("connect", "server_key", "key")
# Where the file's own notes go, within the daemon's folder.
_NOTES = "run"


@dataclass(frozen=True)
class Settings:
    """`daemon` is None if the daemon runs already. Otherwise it tells the `target`'s endpoint."""

    text: str
    roots: tuple[str, ...]
    daemon: Table | None
    target: Target
    notes: Path
    listen: Address
    hosts: tuple[str, ...]
    feeds: dict[str, Job]
    recipients: dict[str, Recipient]


def read(path: Path, text: str | None = None) -> Settings:
    """Raises `Mistake`. `text` is what the file held when it was last checked.

    The file's folder becomes the working directory, so that every path is relative to it.
    """
    with within(path):
        is_new = text is None
        text = path.read_text(encoding="utf-8-sig") if text is None else text
        os.chdir(path.parent)
        tables = known(tomllib.loads(text), ["roots", "daemon", "web", "feed", "notify"])
        with within("roots"):
            roots = _roots(tables.get("roots", []))
        with within("[daemon]"):
            daemon, target = _daemon(tables.get("daemon", {}), check=is_new)
        with within("[web]"):
            page = parse(web.web, tables.get("web", {}), _TARGET)
        feeds = {}
        for number, table in enumerate(_repeated(tables, "feed"), 1):
            with within(f"[[feed]] {number}"):
                job = _feed(table)
            feeds[f"feed {number} ({job.reading.format or job.new_reading().name[-60:]})"] = job
        _check_listeners(page["listen"], list(feeds.values()))
        recipients: dict[str, Recipient] = {}
        for number, table in enumerate(_repeated(tables, "notify"), 1):
            with within(f"[[notify]] {number}"):
                recipient = _recipient(table, [r.destination.key for r in recipients.values()])
            recipients[f"notify {number} ({recipient.destination.scheme})"] = recipient
    if daemon:
        notes = Path(daemon["data"], _NOTES)
    else:
        notes = Path(os.environ.get("STATE_DIRECTORY", "."), f"{path.stem}.state")
    return Settings(
        text, roots, daemon, target, notes, page["listen"], page["hosts"], feeds, recipients
    )


def check_free(path: Path, listen: Address) -> None:
    """Raises `Mistake` if the page could not listen here."""
    with within(f"{path}: [web]: listen"), socket.socket(listen.family) as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(listen)
        except OSError as error:
            raise listen.refusal(error) from None


def _repeated(tables: Table, name: str) -> list[Any]:
    if not isinstance(found := tables.get(name, []), list):
        raise Mistake(f"write [[{name}]], with two brackets")
    return found


def _roots(names: object) -> tuple[str, ...]:
    if not isinstance(names, list):
        raise Mistake('it takes a list, such as ["gw1", "gw2"]')
    return tuple(map(values.name, names))


def _daemon(table: object, *, check: bool) -> tuple[Table | None, Target]:
    if not isinstance(table, dict):
        raise Mistake("it must be a table")
    table = {key.replace("-", "_"): value for key, value in table.items()}
    if "roots" in table:
        raise Mistake("roots must stand above the first table")
    for key in table.keys() & {"data", "client_key", *_TARGET}:
        if not (isinstance(table[key], str) and table[key]):
            raise Mistake(f"{key}: it takes text")
    if "connect" in table:
        if others := sorted(table.keys() - set(_TARGET)):
            raise Mistake(f"connect names a daemon that runs already, so {others[0]} has no effect")
        endpoint = table["connect"] if "://" in table["connect"] else f"tcp://{table['connect']}"
        daemon, target = None, Target(endpoint, table.get("server_key"), table.get("key"))
    else:
        daemon = {key: value for key, value in table.items() if key != "client_key"}
        if check:
            child.check(daemon)
        if "data" not in table:
            raise Mistake("give data, the folder for the graph, or connect")
        if ("key" in table) != ("client_key" in table):
            raise Mistake("key goes with client_key, the secret key of one of its clients")
        target = Target(DEFAULT_ENDPOINT, table.get("key"), table.get("client_key"))
    with within(", ".join(key for key in ("client_key", *_TARGET) if key in table)):
        target.client().close()
    return daemon, target


def _feed(table: object) -> Job:
    given = parse(feed.feed, table, (*_TARGET, "dry_run"))
    if given["path"] == "-":
        raise Mistake(f"{FROM}: there is no standard input here; use command")
    for option in feed.feed.params:
        is_file = isinstance(option, click.Option) and option.metavar == "FILE"
        if is_file and (name := given.get(str(option.name))):
            with within(option.name):
                Path(name).open("rb").close()

    @reading_options
    def prepare(reading: ReadOptions, **options: Any) -> Job:
        return feed.prepare(reading, **options)

    job: Job = prepare(**given)
    for own in job.row.options:
        if own.check and own.name in job.options:
            with within(own.name):
                resolve_name(f"{pollers.__name__}.{own.check}")(job.options[own.name])
    return job


def _recipient(table: object, earlier: list[str]) -> Recipient:
    given = known(table, ["url", "url_file", "wait", "backups"])
    if ("url" in given) == ("url_file" in given):
        raise Mistake("give either url or url_file")
    with within(key := "url" if "url" in given else "url_file"):
        if not isinstance(url := given[key], str):
            raise Mistake("it takes text")
        if key == "url_file":
            if "://" in url:
                raise Mistake("it takes the name of a file that holds the URL")
            url = Path(url).read_text(encoding="utf-8-sig", errors="replace")
        destination = Destination(url.strip())
        if destination.key in earlier:
            raise Mistake("an earlier [[notify]] has the same URL")
    with within("wait"):
        wait = values.number(0, 86_400)(given.get("wait", _WAIT_SECONDS))
    if not isinstance(backups := given.get("backups", False), bool):
        raise Mistake("backups: write true or false, without quotes")
    return Recipient(destination, wait, backups)


def _check_listeners(page: Address, jobs: list[Job]) -> None:
    taken = {page: "[web]"}
    for number, job in enumerate(jobs, 1):
        place = f"[[feed]] {number}"
        if job.listen and job.listen.port and taken.setdefault(job.listen, place) != place:
            raise Mistake(f"{place}: listen: {taken[job.listen]} listens on {job.listen} too")
