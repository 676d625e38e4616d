"""What routers print for `show` commands, bare or in the saved log of a terminal."""

import enum
import itertools
import re
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, TypeVar

from streamcrit.formats.context import Reading
from streamcrit.formats.text.decoding import numbered_lines

PROMPT = r"(?:[\w.@:/()~-]{1,80} ?[#>$]|<[\w.-]{1,80}>|\[[\w.@ ~/-]{1,80}\] ?[>$#]?) ?"
_PROMPT = re.compile(rf"(?>{PROMPT})(?=[A-Za-z]|$)")
_LOG = re.compile(
    rf"{PROMPT}(?:sh|term|set cli|vtysh|\n)|=~=~|\w{{3}} \w{{3}} +\d+ [\d:.]{{12}} \w+\n"
)
_PAGER = re.compile(r"<?-{1,3} ?\(?more\b[^-]{0,8}-{2,3}>?", re.IGNORECASE)
# Colours, movements of the cursor, and the time that some terminals put before each line.
_NOISE = re.compile(r"\x1b\[[\d;?]*[A-Za-z]|[\0-\x08\x0e-\x1f]|^\[[\d /.-]{0,12}\d:[\d:.]{5,12}\]")
# A command that asks for single entries, or filters its lines.
_SELECTS = re.compile(r"\d\.\d+\.\d+\.\d|\.\w\w-\w\w|\s(?:self|adv|lsa-id)|\|\s*(?!no-?m|\s)")
_QUOTED_CHARS = 100
_END = "\x04"


class Ending(enum.Enum):
    """What comes after an output, and so how sure it is that none of it is missing."""

    # The end of the input, or a pager that was quit.
    NOTHING = enum.auto()
    # A prompt, or the end of a command that succeeded. A pager may have been quit without trace.
    PROMPT = enum.auto()
    # A closing line, or at once the heading of another output.
    MARK = enum.auto()


class Line(NamedTuple):
    """`text` has single spaces between its words. Without a newline, it may not be `whole`."""

    number: int
    text: str
    whole: bool


class Break(NamedTuple):
    """The `ending` of a command's output, and the prompt and command that the next one is for."""

    ending: Ending
    host: str = ""
    command: str = ""


@dataclass
class Output:
    """What one command printed for one routing process, its `owner`."""

    owner: Hashable
    line: int
    # Which parts of a database it has.
    parts: set[str] = field(default_factory=set)
    ending: Ending = Ending.NOTHING


AnyOutput = TypeVar("AnyOutput", bound=Output)


class Reader(Protocol[AnyOutput]):
    """It adds each line to its current `output`, or ends that."""

    output: AnyOutput | None

    def read(self, line: Line | Break) -> None: ...


def outputs(
    reader: Reader[AnyOutput], texts: Iterable[str], reading: Reading
) -> Iterator[AnyOutput]:
    """Each output that `reader` finds, once it has ended."""
    for line in _lines(texts, reading):
        output = reader.output
        reader.read(line)
        if output and output is not reader.output:
            output.ending = line.ending if isinstance(line, Break) else Ending.MARK
            yield output


def _lines(texts: Iterable[str], reading: Reading) -> Iterator[Line | Break]:
    """The lines that say something, and a `Break` at each prompt and at the end."""
    paging = selected = False
    for number, raw in numbered_lines(itertools.chain(texts, [_END]), reading):
        text, pagers = _PAGER.subn("", _NOISE.sub("", raw))
        text, paging = " ".join(text.split()), paging or pagers > 0
        if prompt := _PROMPT.match(text):
            command, host = text[prompt.end() :], re.split(r"[(#>$]", prompt[0])[0]
            yield Break(Ending.NOTHING if paging else Ending.PROMPT, host, command)
            shows = command.startswith(("sh", "do ", "run "))
            paging, selected = False, shows and bool(_SELECTS.search(command))
        elif text and not selected:
            paging = False
            yield Line(number, text, not raw.endswith(_END))
    yield Break(Ending.PROMPT if reading.snapshot and not paging else Ending.NOTHING)


def gathered(outputs: Iterable[AnyOutput]) -> Iterator[list[AnyOutput]]:
    """The outputs that make one database. A part that comes again begins a later copy."""
    held: dict[Hashable, list[AnyOutput]] = {}
    for output in outputs:
        if any(output.parts & each.parts for each in held.get(output.owner, ())):
            yield held.pop(output.owner)
        if output.parts:
            held.setdefault(output.owner, []).append(output)
    yield from held.values()


def first_line(texts: Iterable[str]) -> tuple[str, Iterator[str]]:
    """The start of the first line that is not blank, and all of `texts` again."""
    head, rest = "", iter(texts)
    for text in rest:
        head += text
        if "\n" in head.lstrip() or len(head.lstrip()) > _QUOTED_CHARS:
            break
    return head.lstrip()[:_QUOTED_CHARS].partition("\n")[0].strip(), itertools.chain([head], rest)


def is_log(text: str) -> bool:
    """Whether it begins as the log of a terminal does, or as an answer of IOS XR."""
    return bool(_LOG.match(_NOISE.sub("", text[:400]).lstrip()))
