"""The bytes of a file or a pipe, decompressed, in chunks.

A source is either whole, and can be read again from its start, or live: a pipe that is still being
written to, whose chunks are whatever has arrived.
"""

import bz2
import gzip
import io
import lzma
import os
import select
import shutil
import sys
import tempfile
import time
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from streamcrit.formats.context import FormatError

Progress = Callable[[float, float | None], None]

CHUNK_BYTES = 1 << 17
# A pipe that ends within this many seconds and bytes of its first byte counts as a whole file.
_FIRST_WAIT, _FIRST_BYTES = 0.25, 8 << 20
_LATER_WAIT = 0.02
_DECOMPRESSORS: Mapping[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\x00": lzma.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
}
_ZIP = b"PK\x03\x04"


@dataclass
class Source:
    """`arrived` is what has already been read of a live `file`, and None for a whole one."""

    name: str
    file: IO[bytes]
    progress: Progress | None = None
    arrived: bytes | None = None

    @property
    def live(self) -> bool:
        return self.arrived is not None

    @property
    def zipped(self) -> bool:
        return self.start().startswith(_ZIP)

    def chunks(self) -> Iterator[bytes]:
        if self.arrived is None:
            yield from self._stored_chunks()
            return
        chunk, ended = self.arrived, False
        while not ended:
            yield chunk
            chunk, ended = _gather(self.file, _LATER_WAIT, CHUNK_BYTES)
        yield chunk

    def start(self) -> bytes:
        """The first bytes, as they are stored."""
        if self.arrived is not None:
            return self.arrived
        self.file.seek(0)
        return self.file.read(512)

    def _stored_chunks(self) -> Iterator[bytes]:
        magic, size = self.start(), self.file.seek(0, os.SEEK_END)
        self.file.seek(0)
        stream = self.file
        for start, decompress in _DECOMPRESSORS.items():
            if magic.startswith(start):
                stream = decompress(self.file)
        try:
            while chunk := stream.read(CHUNK_BYTES):
                if self.progress:
                    self.progress(self.file.tell(), size)
                yield chunk
        except (EOFError, OSError, lzma.LZMAError, zlib.error) as error:
            raise FormatError(self.name, None, f"it is cut off or damaged: {error}") from None


@contextmanager
def open_source(
    path: str | Path, progress: Progress | None = None, *, stream: bool = False
) -> Iterator[Source]:
    """Open a path, or standard input for "-". Only with `stream` can the source be live."""
    with ExitStack() as stack:
        if str(path) == "-":
            name, file = "standard input", sys.stdin.buffer
        else:
            name, file = str(path), stack.enter_context(Path(path).open("rb"))
        if file.seekable() and file.tell() == 0:
            yield Source(name, file, progress)
            return
        arrived, ended = _gather(file, _FIRST_WAIT, _FIRST_BYTES) if stream else (b"", False)
        if ended:
            yield Source(name, io.BytesIO(arrived), progress)
        elif stream and not arrived.startswith((*_DECOMPRESSORS, _ZIP)):
            yield Source(name, file, progress, arrived)
        else:
            copy = stack.enter_context(tempfile.TemporaryFile())
            copy.write(arrived)
            shutil.copyfileobj(file, copy)
            yield Source(name, copy, progress)


def place_of(path: str | Path) -> str:
    """A name for a file that does not depend on the working directory."""
    return "standard input" if str(path) == "-" else str(Path(path).absolute())


def _gather(pipe: IO[bytes], seconds: float, most: int) -> tuple[bytes, bool]:
    """Wait for a first byte, and take what follows within `seconds`. Also: has the pipe ended?"""
    parts = [os.read(pipe.fileno(), CHUNK_BYTES)]
    size, deadline = len(parts[0]), time.monotonic() + seconds
    while parts[-1] and size < most and (left := deadline - time.monotonic()) > 0:
        if select.select([pipe], [], [], left)[0]:
            parts.append(os.read(pipe.fileno(), CHUNK_BYTES))
            size += len(parts[-1])
    return b"".join(parts), not parts[-1]
