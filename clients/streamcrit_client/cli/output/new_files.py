"""Files that must not replace others, and may hold a secret."""

import os
from collections.abc import Mapping
from pathlib import Path

import click


def create(files: Mapping[Path, tuple[int, str]]) -> None:
    """Write all the files or none. Each has its mode from the start, and then gets its text."""
    made = []
    try:
        for path, (mode, text) in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            try:
                descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
            except FileExistsError:
                raise click.ClickException(
                    f"{path} exists already, and is never replaced"
                ) from None
            made.append(path)
            with os.fdopen(descriptor, "w", encoding="utf-8") as file:
                file.write(text)
    except BaseException:
        for path in made:
            path.unlink()
        raise
