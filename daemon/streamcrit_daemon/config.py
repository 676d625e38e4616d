"""What the daemon was told to do, and the error that stops it from starting."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from streamcrit.protocol import values
from streamcrit.protocol.limits import HISTORY_BYTES_IN_MEMORY, HISTORY_BYTES_ON_DISK, Limits


class StartError(Exception):
    """The daemon cannot start. The text says why, and what to do."""


@dataclass(frozen=True)
class Config:
    """A member for each option of `streamcritd`."""

    bind: str
    publish: str | None
    data: Path | None
    clock: str
    fsync: bool
    checkpoint_events: int
    history_days: float
    history_size: int | None
    snapshot_every: float | None
    snapshot_dir: Path | None
    snapshot_keep: int
    snapshot_format: tuple[str, ...]
    key: Path | None
    clients: Path | None
    readers: Path | None
    insecure: bool
    scheduler: str | None
    limits: Limits

    @property
    def history_bytes(self) -> int:
        default = HISTORY_BYTES_ON_DISK if self.data else HISTORY_BYTES_IN_MEMORY
        return default if self.history_size is None else self.history_size

    @property
    def export_folder(self) -> Path | None:
        return self.snapshot_dir or (self.data and self.data / "snapshots")


def read_file(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise ValueError(f"cannot read {path}: {error}") from None


def as_options(table: Mapping[str, Any], known: set[str], place: object) -> dict[str, Any]:
    """The settings in a table, under the names of their options. Errors name its `place`."""
    settings = {name.replace("-", "_"): value for name, value in table.items()}
    for name, value in settings.items():
        if name not in known:
            taken = ", ".join(sorted(known))
            raise ValueError(f"{place} has no setting {name!r}; it takes {taken}")
        if isinstance(value, dict) != (name == "limits"):
            raise ValueError(f"in {place}, only limits is a table, and {name} is of the wrong kind")
        if isinstance(value, list) and name != "snapshot_format":
            raise ValueError(f"in {place}, {name} takes one value, not a list")
    # As text, each value is checked exactly as it would be on the command line.
    limits = [f"{name}={value}" for name, value in settings.pop("limits", {}).items()]
    formats = settings.pop("snapshot_format", "json")
    listed = [str(each) for each in (formats if isinstance(formats, list) else [formats])]
    texts = {name: str(value) for name, value in settings.items()}
    return texts | {"limit": limits, "snapshot_format": listed}


def parse_size(text: str) -> int:
    """Bytes, from such as "500MB" or "2 GiB"."""
    if not (found := re.fullmatch(r"(\d+(?:\.\d+)?) ?(?:([kmgt])(i?))?b?", text.strip().lower())):
        raise ValueError(f"must be a size such as 500MB or 2GiB, got {text!r}")
    power = " kmgt".index(found[2] or " ")
    return int(float(found[1]) * (1024 if found[3] else 1000) ** power)


def make_limits(texts: Mapping[str, str]) -> Limits:
    kinds = {name: type(default) for name, default in asdict(Limits()).items()}
    chosen = {}
    for name, text in texts.items():
        if name not in kinds:
            raise ValueError(f"there is no limit {name!r}; there are {', '.join(kinds)}")
        # Records are numbered in 32 bits, and a link takes two.
        most = 2**29 if name in ("nodes", "links") else 2**53
        try:
            chosen[name] = kinds[name](text)
            values.number(0, most, above=True)(chosen[name])
        except ValueError:
            kind = "a whole number" if kinds[name] is int else "a number"
            raise ValueError(
                f"limit {name} must be {kind} from 1 to {most}, got {text!r}"
            ) from None
    return Limits(**chosen)
