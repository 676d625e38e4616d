"""JSON read a value at a time, so that neither a large document nor an open pipe must end first."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from streamcrit.formats.context import FormatError, Reading
from streamcrit.protocol.values import show

# The most characters in a string, a comment or an item of a list that is read item by item.
ITEM_CHARS = 1 << 22
# The most characters in a document that is read whole, and the most commas and opening brackets:
# each of those stands for an object in memory, some twenty times as large as its text.
DOCUMENT_CHARS, DOCUMENT_VALUES = 1 << 26, 1 << 22

_BLANK = re.compile(r"(?:\s+|(?://|#|```)[^\n]*(?:\n|\Z))*")
# A fault this close to the end of what has arrived may be a token that is cut in two.
_TOKEN_CHARS = 32
_SHORT_CHARS = 1 << 18
_decode = json.JSONDecoder().raw_decode


class JsonStream:
    def __init__(self, texts: Iterable[str], reading: Reading) -> None:
        self._texts = iter(texts)
        self._reading = reading
        self._text = ""
        self._at = self._dropped = 0
        self._line, self._counted = 1, 0

    @property
    def line(self) -> int:
        self._line += self._text.count("\n", self._counted, self._at)
        self._counted = self._at
        return self._line

    @property
    def offset(self) -> int:
        return self._dropped + self._at

    def peek(self) -> str:
        """The next character that is not blank, or "" at the end."""
        while True:
            blank = _BLANK.match(self._text, self._at)
            end = blank.end() if blank else self._at
            if end < len(self._text) and self._text[end] not in "/`":
                self._at = end
                return self._text[end]
            self._at = max(self._at, self._text.rfind("\n", self._at, end) + 1)
            if len(self._text) - end > 2 or not self._fill(ITEM_CHARS):
                self._at = end
                return self._text[end : end + 1]

    def value(self, most: int | None = None) -> Any:
        """The next value, of at `most` so many characters. By default it may be a document."""
        self.peek()
        most = most or DOCUMENT_CHARS
        while True:
            try:
                value, end = _decode(self._text, self._at)
            except json.JSONDecodeError as error:
                rest, in_string = len(self._text) - error.pos, "Unterminated" in error.msg
                if in_string and rest > ITEM_CHARS:
                    self._at = error.pos
                    raise self._too_large(f"{ITEM_CHARS} characters in a string") from None
                if (in_string or rest < _TOKEN_CHARS) and self._fill(most):
                    continue
                self._at = error.pos
                raise self._fault(error.msg) from None
            except (ValueError, RecursionError):
                raise self._fault("a number is too long, or the nesting too deep") from None
            cut = isinstance(value, int | float) and len(self._text) - end < _TOKEN_CHARS
            if not (cut and self._fill(most)):
                self._at = end
                return value

    def values(self, most: int | None = None) -> Iterator[tuple[int, Any]]:
        """Values that stand back to back, each with its line."""
        while self.peek():
            yield self.line, self.value(most)

    def items(self) -> Iterator[tuple[int, Any]]:
        """The items of the list that comes next, each with its line."""
        for _ in self._members("[", "]"):
            yield self.line, self.value(ITEM_CHARS)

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

    def _fill(self, most: int) -> bool:
        """Read on. What is held doubles, so that a long value is not parsed too often."""
        parts = [self._text[self._at :]]
        size = held = len(parts[0])
        if held > most:
            raise self._too_large(f"{most} characters")
        if (count := _count_values(parts[0])) > DOCUMENT_VALUES:
            raise self._too_large(f"{DOCUMENT_VALUES} values in it")
        for text in self._texts:
            parts.append(text)
            size, count = size + len(text), count + _count_values(text)
            if size > min(2 * held, most) or count > DOCUMENT_VALUES:
                break
            # A pipe may fall silent after a value, so what could be its end is looked at now.
            if self._reading.live and (held < _SHORT_CHARS or text.rstrip().endswith(("}", "]"))):
                break
        if len(parts) > 1:
            self._line, self._counted, self._dropped = self.line, 0, self.offset
            self._text, self._at = "".join(parts), 0
        return len(parts) > 1

    def _too_large(self, limit: str) -> FormatError:
        return self._reading.error(self.line, f"a JSON value has more than {limit}")

    def _fault(self, cause: str) -> FormatError:
        at_end = len(self._text) - self._at < _TOKEN_CHARS and not self._text[self._at :].strip()
        if at_end or cause.startswith("Unterminated"):
            return self._reading.error(self.line, "the JSON is cut off")
        return self._reading.error(self.line, f"not valid JSON: {cause.removesuffix(' at')}")


def _count_values(text: str) -> int:
    return sum(map(text.count, ",[{"))
