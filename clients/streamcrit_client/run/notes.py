"""What `streamcrit run` must remember across a restart: small JSON files, each replaced whole."""

import json
import os
from pathlib import Path
from typing import Any

from streamcrit_client.listening.http import Warn


class Note:
    """A disk that fails is logged, and stops nothing."""

    def __init__(self, path: Path, warn: Warn) -> None:
        self._path, self._warn = path, warn
        self._saved: str | None = None
        self._failing = False

    def load(self, default: Any) -> Any:
        try:
            content = json.loads(self._path.read_bytes())
        except FileNotFoundError:
            content = default
        except (OSError, ValueError) as error:
            self._warn(f"{self._path} cannot be read, so what it held is forgotten: {error}")
            content = default
        self._saved = json.dumps(content)
        return content

    def save(self, content: Any) -> None:
        if (text := json.dumps(content)) == self._saved:
            return
        draft = self._path.with_suffix(".draft")
        try:
            self._path.parent.mkdir(exist_ok=True)
            with draft.open("w") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self._path)
        except OSError as error:
            if not self._failing:
                self._warn(f"{self._path} cannot be written, so a restart forgets it: {error}")
            self._failing = True
        else:
            self._saved, self._failing = text, False
