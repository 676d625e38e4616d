"""Bytes to text with "\\n" line ends, whatever they were saved as.

The encoding stays open for as long as the bytes are ASCII. A byte that is not valid in it becomes a
lone surrogate, which no name may hold, so it spoils its own row and no other. A code page cannot be
told for certain, so the user is always told which was taken.
"""

import codecs
import io
import itertools
import re
from collections.abc import Iterable, Iterator

from streamcrit.formats.context import Reading
from streamcrit.formats.text import codepages
from streamcrit.protocol.values import show

LINE_CHARS = 1 << 20

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding=["'](?!(?i:utf))([\w.-]+)""")
_SAMPLE_LINES = 500


def decode(chunks: Iterable[bytes], reading: Reading) -> Iterator[str]:
    newlines = io.IncrementalNewlineDecoder(None, translate=True)
    first = True
    try:
        for text in _decoded(iter(chunks), reading):
            if plain := newlines.decode(text.removeprefix("\ufeff") if first else text):
                yield plain
            first = first and not text
    except UnicodeError as error:
        raise reading.error(None, f"{error}; name the right encoding with --encoding") from None
    if rest := newlines.decode("", final=True):
        yield rest


def line_blocks(texts: Iterable[str], reading: Reading) -> Iterator[tuple[int, list[str]]]:
    """Whole lines, as many as have arrived, and the number of the first."""
    number, rest = 1, ""
    for text in texts:
        *lines, rest = (rest + text).split("\n")
        if lines:
            yield number, lines
            number += len(lines)
        if len(rest) > LINE_CHARS:
            raise reading.error(number, f"the line is longer than {LINE_CHARS} characters")
    if rest:
        yield number, [rest]


def numbered_lines(texts: Iterable[str], reading: Reading) -> Iterator[tuple[int, str]]:
    for first, lines in line_blocks(texts, reading):
        yield from enumerate(lines, first)


def _decoded(chunks: Iterator[bytes], reading: Reading) -> Iterator[str]:
    chunk = next(chunks, b"")
    while len(chunk) < 4 and (more := next(chunks, b"")):
        chunk += more
    encoding = _marked(chunk) or reading.options.encoding or _declared(chunk, reading)
    line = 1
    while encoding is None:
        if chunk.isascii():
            yield chunk.decode()
            line += chunk.count(b"\n")
            if not (chunk := next(chunks, b"")):
                return
        else:
            # The last character may be cut in two, so it is no evidence yet.
            if chunk[:-4].isascii() and not chunk.endswith((b"\n", b"\r")):
                chunk += next(chunks, b"")
            encoding = _guess(chunk, line, reading)
    decoder = codecs.getincrementaldecoder(encoding)("surrogateescape")
    yield from map(decoder.decode, itertools.chain([chunk], chunks))
    yield decoder.decode(b"", final=True)


def _marked(start: bytes) -> str | None:
    return next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)


def _declared(start: bytes, reading: Reading) -> str | None:
    """UTF-16 without a mark shows in its zero bytes, and XML says what it is."""
    even, odd = start[:1000:2], start[1:1000:2]
    if 3 * odd.count(0) > len(odd) > 8 * even.count(0):
        return "utf-16-le"
    if 3 * even.count(0) > len(even) > 8 * odd.count(0):
        return "utf-16-be"
    if not (found := _DECLARED.match(start)):
        return None
    name = found[1].decode()
    try:
        "a".encode(name)
    except (LookupError, UnicodeError):
        raise reading.error(1, f"the encoding {show(name)} is unknown; give --encoding") from None
    return name


def _guess(chunk: bytes, first_line: int, reading: Reading) -> str:
    as_utf8 = codecs.getincrementaldecoder("utf-8")("surrogateescape").decode(chunk)
    strays = len(re.findall(r"[\udc80-\udcff]", as_utf8))
    valid = len(re.findall(r"[^\x00-\x7f]", as_utf8)) - strays
    if valid >= max(strays, 1):
        return "utf-8"
    lines = chunk.splitlines()
    odd = [line for line in lines if not line.isascii()]
    line, sample = first_line + lines.index(odd[0]), b"\n".join(odd[:_SAMPLE_LINES])
    if b"\0" in chunk:
        raise reading.error(None, "it is not text, nor any binary format that streamcrit reads")
    encoding = codepages.guess(sample)
    if encoding is None:
        choices = " or ".join(codepages.example(sample, each) for each in codepages.likely(sample))
        cause = f"it is not UTF-8, and its code page is unclear; give --encoding, such as {choices}"
        raise reading.error(line, cause)
    text = f"it is not UTF-8, and was read as {codepages.example(sample, encoding)}"
    reading.note("encoding", line, f"{text}; --encoding sets another")
    return encoding
