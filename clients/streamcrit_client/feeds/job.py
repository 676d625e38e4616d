"""What the user asks of `streamcrit feed`, and how to open what it names."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path

from streamcrit.formats.context import FormatError, Reading, ReadOptions
from streamcrit.formats.text.source import Progress, Source, open_source, place_of
from streamcrit_client.feeds import commands, fetch
from streamcrit_client.listening.address import Address


@dataclass(frozen=True, kw_only=True)
class Job:
    """Each field is an option of the command. `path` is a file, a URL or "-"."""

    reading: ReadOptions
    path: str | None = None
    commands: Sequence[Sequence[str]] = ()
    every: float | None = None
    follow: bool = False
    listen: Address | None = None
    lldpcli: Sequence[str] | None = None
    token_file: Path | None = None
    ca_file: Path | None = None
    query: str | None = None
    site: Sequence[str] = ()
    tag: Sequence[str] = ()
    root_role: Sequence[str] = ()
    root_tag: Sequence[str] = ()
    weight_field: str | None = None

    @property
    def url(self) -> str | None:
        return self.path if self.path and fetch.is_url(self.path) else None

    @property
    def has_input(self) -> bool:
        return self.path is not None or bool(self.commands)

    def new_reading(self) -> Reading:
        """Its name and place hold no secret."""
        if self.commands:
            name = place = commands.public_name(self.commands)
        elif self.url:
            name = fetch.public_name(self.url)
            # Feeds of different parts of one inventory must not withdraw each other's cables.
            parts = [*(f"site={each}" for each in self.site), *(f"tag={each}" for each in self.tag)]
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
        # A feed that listens asks for its token, and does not give it.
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
