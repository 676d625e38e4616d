"""What the user asks of `streamcrit feed`, and how to open what it names."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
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
            name = place = fetch.public_name(self.url)
        elif self.path is not None:
            place = place_of(self.path)
            name = place if self.path == "-" else self.path
        else:
            name = place = str(self.reading.format)
        return Reading(name, self.reading, place=place)

    def open(self, progress: Progress | None = None) -> AbstractContextManager[Source]:
        if self.commands:
            return commands.open_output(self.commands)
        if self.url:
            return fetch.open_url(self.url)
        return open_source(str(self.path), progress, stream=True)

    def token(self) -> bytes | None:
        token = self.token_file.read_bytes().strip() if self.token_file else None
        if token == b"":
            raise FormatError(str(self.token_file), None, "it is empty; it must hold the token")
        return token
