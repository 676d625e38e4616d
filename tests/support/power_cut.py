"""A simulated power cut: of a folder, only what was synced is left.

A file has its content as of its last fsync, or none. A folder has its names as of its last fsync.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

POSSIBLE = sys.platform == "linux" and bool(shutil.which("gcc"))


class Disk:
    """Run a process with `environment`, and let it write under `root`. Kill it, and then `cut`."""

    def __init__(self, folder):
        self.root, self._notes, shim = folder / "root", folder / "notes", folder / "shim.so"
        source = Path(__file__).with_suffix(".c")
        subprocess.run(["gcc", "-shared", "-fPIC", "-o", shim, source], check=True)
        self.environment = os.environ | {
            "LD_PRELOAD": str(shim),
            "POWER_CUT_NOTES": str(self._notes),
        }
        self._lay_out({})

    def cut(self):
        self._replace(self._synced_folder(self.root.stat().st_ino))

    def sync(self):
        """Count all that is under `root` now as synced."""

        def read(path):
            return {p.name: read(p) for p in path.iterdir()} if path.is_dir() else path.read_bytes()

        self._replace(read(self.root))

    def _replace(self, content):
        shutil.rmtree(self.root)
        shutil.rmtree(self._notes)
        self._lay_out(content)

    def _note(self, inode, suffix="data"):
        return self._notes / f"{inode}.{suffix}"

    def _synced(self, inode):
        return self._note(inode).read_bytes() if self._note(inode).exists() else b""

    def _synced_folder(self, inode):
        entries = (line.split(" ", 2) for line in self._synced(inode).decode().splitlines())
        read = {"d": self._synced_folder, "f": self._synced}
        return {name: read[kind](number) for number, kind, name in entries}

    def _lay_out(self, content, path=None):
        """Make a file of bytes or a folder of a dict, and note it as synced."""
        path = path or self.root
        self._notes.mkdir(exist_ok=True)
        if is_folder := isinstance(content, dict):
            path.mkdir()
            lines = (self._lay_out(each, path / name) for name, each in content.items())
            content = "".join(lines).encode()
        else:
            path.write_bytes(content)
            self._note(path.stat().st_ino, "pin").hardlink_to(path)
        self._note(path.stat().st_ino).write_bytes(content)
        return f"{path.stat().st_ino} {'d' if is_folder else 'f'} {path.name}\n"
