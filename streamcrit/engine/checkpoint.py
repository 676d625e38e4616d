"""All that an engine knows, as named byte strings: what a checkpoint stores."""

from collections.abc import Iterator, Mapping
from typing import Any

import msgpack

from streamcrit.live import columns, recent_changes
from streamcrit.live.excerpt import ExcerptBuffer
from streamcrit.live.former_names import FormerNames
from streamcrit.live.graph import LiveGraph

# Each format only adds fields and columns, and one that is missing has its default.
_FORMAT = 3


class Checkpoint:
    """Making one is a quick copy. Any thread may then read its sections."""

    def __init__(
        self, graph: LiveGraph, intake: Mapping[str, Any], buffer: ExcerptBuffer | None
    ) -> None:
        header, self._whole = columns.capture(graph, buffer)
        self._header = {"format": _FORMAT, "graph": header, "intake": intake}
        self._header["changes"] = recent_changes.capture(graph)
        if graph.former.renames:
            self._header["former_names"] = graph.former.capture()

    def sections(self) -> Iterator[tuple[str, memoryview]]:
        yield "header", memoryview(msgpack.packb(self._header, default=_packable))
        yield from columns.columns(self._whole)


def _packable(value: Any) -> Any:
    """A set is stored as a list, and a function as what it returns."""
    return value() if callable(value) else sorted(value)


def open_checkpoint(sections: Mapping[str, columns.Buffer]) -> tuple[LiveGraph, dict[str, Any]]:
    """The graph in a checkpoint's sections, and what the intake had captured."""
    header = msgpack.unpackb(sections["header"], use_list=False)
    if header["format"] not in range(1, _FORMAT + 1):
        raise ValueError(f"a checkpoint has format {header['format']}, not {_FORMAT}")
    graph = columns.restore(header["graph"], sections)
    recent_changes.restore(graph, *header.get("changes", (0, ())))
    graph.former = FormerNames(header.get("former_names"))
    return graph, header["intake"]
