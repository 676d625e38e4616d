"""JSON read a value at a time, so that neither a large document nor an open pipe must end first."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from streamcrit.formats.context import FormatError, Reading
from streamcrit.protocol.values import show

# The most that one value may take up. Lists of nodes, links and events are not one value.
VALUE_CHARS = 1 << 28

_BLANK = re.compile(r"(?:\s+|(?://|#|```)[^\n]*(?:\n|\Z))*")
# A fault this close to the end of what has arrived may be a token that is cut in two.
_TOKEN_CHARS = 32
_decode = json.JSONDecoder().raw_decode


class JsonStream:
    def __init__(self, texts: Iterable[str], reading: Reading) -> None:
        self._texts = iter(texts)
        self._reading = reading
        self._text = ""
        self._at = 0
        self._line, self._counted = 1, 0

    @property
    def line(self) -> int:
        self._line += self._text.count("\n", self._counted, self._at)
        self._counted = self._at
        return self._line

    @property
    def drained(self) -> bool:
        """Whether nothing more has arrived."""
        return len(self._text) - self._at < _TOKEN_CHARS and not self._text[self._at :].strip()

    def peek(self) -> str:
        """The next character that is not blank, or "" at the end."""
        while True:
            blank = _BLANK.match(self._text, self._at)
            end = blank.end() if blank else self._at
            if end < len(self._text) and self._text[end] not in "/`":
                self._at = end
                return self._text[end]
            self._at = max(self._at, self._text.rfind("\n", self._at, end) + 1)
            if len(self._text) - end > 2 or not self._fill():
                self._at = end
                return self._text[end : end + 1]

    def value(self) -> Any:
        self.peek()
        while True:
            try:
                value, end = _decode(self._text, self._at)
            except json.JSONDecodeError as error:
                cut = len(self._text) - error.pos < _TOKEN_CHARS or "Unterminated" in error.msg
                if cut and self._fill():
                    continue
                self._at = error.pos
                raise self._fault(error.msg) from None
            except (ValueError, RecursionError):
                raise self._fault("a number is too long, or the nesting too deep") from None
            cut = isinstance(value, int | float) and len(self._text) - end < _TOKEN_CHARS
            if not (cut and self._fill()):
                self._at = end
                return value

    def values(self) -> Iterator[tuple[int, Any]]:
        """Values that stand back to back, each with its line."""
        while self.peek():
            yield self.line, self.value()

    def items(self) -> Iterator[tuple[int, Any]]:
        """The items of the list that comes next, each with its line."""
        for _ in self._members("[", "]"):
            yield self.line, self.value()

    def keys(self) -> Iterator[str]:
        """The keys of the object that comes next. The caller reads the value after each."""
        for _ in self._members("{", "}"):
            if self.peek() != '"':
                raise self._fault("expected a key in double quotes")
            key = self.value()
            self._take(":")
            yield key

    def end(self) -> None:
        if self.peek():
            raise self._fault("more follows the end of the document")

    def _members(self, opening: str, closing: str) -> Iterator[None]:
        self._take(opening)
        while self.peek() != closing:
            yield
            if self.peek() != closing:
                self._take(",")
        self._at += 1

    def _take(self, mark: str) -> None:
        if self.peek() != mark:
            raise self._fault(f"expected {show(mark)}")
        self._at += 1

    def _fill(self) -> bool:
        """Read on. What is held at least doubles, so that a long value is not parsed too often."""
        parts, held = [], len(self._text) - self._at
        if held > VALUE_CHARS:
            raise self._reading.error(self.line, f"a value is longer than {VALUE_CHARS} characters")
        for text in self._texts:
            parts.append(text)
            held -= len(text)
            if held <= 0 or self._reading.live:
                break
        if parts:
            self._line, self._counted = self.line, 0
            self._text, self._at = "".join([self._text[self._at :], *parts]), 0
        return bool(parts)

    def _fault(self, cause: str) -> FormatError:
        if self.drained or cause.startswith("Unterminated"):
            return self._reading.error(self.line, "the JSON is cut off")
        return self._reading.error(self.line, f"not valid JSON: {cause.removesuffix(' at')}")
