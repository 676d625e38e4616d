"""What any feed is asked to read, and how to open that."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from streamcrit.formats.catalog import FEEDS, Feed
from streamcrit.formats.context import FormatError, Reading, ReadOptions
from streamcrit.formats.text.source import Progress, Source, open_source, place_of
from streamcrit_client.feeds import commands, fetch
from streamcrit_client.feeds.nodes import DaemonNodes
from streamcrit_client.listening.address import Address


@dataclass(frozen=True, kw_only=True)
class Job:
    """`path` is a file, a URL or "-". `options` are the format's own, for its poller."""

    reading: ReadOptions
    path: str | None = None
    commands: Sequence[Sequence[str]] = ()
    # The addresses to ask, in place of an input.
    targets: Sequence[str] = ()
    every: float | None = None
    follow: bool = False
    listen: Address | None = None
    token_file: Path | None = None
    ca_file: Path | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    # None in a dry run.
    daemon_nodes: DaemonNodes | None = None

    @property
    def row(self) -> Feed:
        """That of its format. Any other input is read as by a feed with no poller."""
        return FEEDS.get(self.reading.format or "", Feed(parser=""))

    @property
    def url(self) -> str | None:
        return self.path if self.path and fetch.is_url(self.path) else None

    @property
    def has_input(self) -> bool:
        return self.path is not None or bool(self.commands)

    @property
    def runs_by_itself(self) -> bool:
        return bool(self.follow or self.listen or not self.has_input)

    def poller(self, name: str) -> Callable[..., Any]:
        """The row's `api` or `run`, with this job and its options."""
        return partial(resolve_name(f"{__package__}.pollers.{name}"), self, **self.options)

    def new_reading(self) -> Reading:
        """Its name and place hold no secret."""
        if self.commands:
            name = place = commands.public_name(self.commands)
        elif self.url:
            name = fetch.public_name(self.url)
            # Feeds of different parts of one inventory must not withdraw each other's cables.
            keys = [each.name for each in self.row.options if each.selects]
            parts = [f"{key}={value}" for key in keys for value in self.options.get(key, ())]
            place = " ".join([name, *sorted(parts)])
        elif self.path is not None:
            place = place_of(self.path)
            name = place if self.path == "-" else self.path
        else:
            name = place = str(self.reading.format)
        return Reading(name, self.reading, place=place, snapshot=bool(self.commands))

    def open(self, progress: Progress | None = None) -> AbstractContextManager[Source]:
        if self.commands:
            return commands.open_output(self.commands)
        if self.url:
            return self._download()
        return open_source(str(self.path), progress, stream=True)

    def server(self, scheme: Callable[[str], str] = str) -> fetch.Server:
        """That of the URL. `scheme` may put a word before the token, which is read anew."""
        # With --listen the token is the webhook's, and is not sent to the server.
        sent = None if self.listen else self.token_file
        token = scheme(fetch.read_token(sent)) if sent else None
        return fetch.Server(str(self.url), token=token, ca_file=self.ca_file)

    @contextmanager
    def _download(self) -> Iterator[Source]:
        with self.server() as server, server.open() as source:
            yield source

    def token(self) -> bytes | None:
        token = self.token_file.read_bytes().strip() if self.token_file else None
        if token == b"":
            raise FormatError(str(self.token_file), None, "it is empty; it must hold the token")
        return token
