"""Checking a change's windows against the graph, and giving them the graph's own names."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from streamcrit.engine.admission import mentions
from streamcrit.engine.change import Change
from streamcrit.engine.maintenance.calendar import renamed
from streamcrit.engine.maintenance.hits import IMPACT
from streamcrit.engine.naming import with_aliases, with_names
from streamcrit.engine.state import State
from streamcrit.live.apply import LINK_DOWN, LINK_UP
from streamcrit.live.batch import LinkName
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.values import show
from streamcrit.protocol.windows import Window

# The most windows that have not ended.
MOST_COMING = 1000
_CENTURY = 100 * 365 * 86_400


def admit_windows(
    change: Change, pending: Sequence[Change], state: State, standing: Sequence[Window]
) -> Change:
    names, windows = _Names(state, [*pending, change]), {}
    present = max(change.now, float(state.graph.state.clock))
    ends = {each.id: each.end for each in standing}
    for window in (window for each in pending for window in each.windows.values()):
        _note(ends, window)
    for place, window in change.windows.items():
        try:
            if window.cancel and window.id not in ends:
                raise RequestError("not_found", f"there is no window {show(window.id)}", "id")
            if change.now and window.end > change.now + _CENTURY:
                raise RequestError("bad_request", "to is over a century ahead; give seconds", "to")
            _note(ends, window)
            if sum(end > present for end in ends.values()) > MOST_COMING:
                raise RequestError("too_large", f"over {MOST_COMING} windows would be ahead", "id")
            windows[place] = names.meant(window)
        except RequestError as error:
            message = f"event {place}: {error.message}"
            raise RequestError(error.code, message, error.field, place) from None
    return replace(change, windows=windows)


def _note(ends: dict[str, float], window: Window) -> None:
    if window.cancel:
        del ends[window.id]
    else:
        ends[window.id] = window.end


class _Names:
    """A name must mean something as it would in `impact`, or be brought by one of `changes`."""

    def __init__(self, state: State, changes: Sequence[Change]) -> None:
        self._graph, self._observations = state.graph, state.writer.observations
        self._feeds, self._changes = state.assess(changes[-1].now or None), changes

    def meant(self, window: Window) -> Window:
        for risk in window.risks:
            if risk not in self._risks:
                raise RequestError("not_found", f"nothing has the risk {show(risk)}", "risks")
        nodes, links = self._field("nodes", window.nodes), map(self._link, window.links)
        self._graph.known_nodes([node for node in nodes if node not in self._new_nodes], "nodes")
        return renamed(window._replace(nodes=nodes, links=tuple(links)), {})

    def _link(self, link: LinkName) -> LinkName:
        try:
            # A link that is idle today is kept, since it may carry traffic by then.
            found: LinkName = (self._field("links", (link,)) or (self._unaliased(link),))[0]
        except RequestError:
            if (min(link[:2]), max(link[:2]), link[2]) not in self._new_links:
                raise
            return link
        return found

    def _unaliased(self, link: LinkName) -> Any:
        return with_aliases(IMPACT | {"links": (link,)}, self._observations.names.node)["links"][0]

    def _field(self, field: str, given: tuple[Any, ...]) -> Any:
        request = with_aliases(IMPACT | {field: given}, self._observations.names.node)
        return with_names(self._graph, request, self._feeds)[field]

    @cached_property
    def _new_nodes(self) -> set[str]:
        return {name for each in self._changes for names in mentions(each) for name in names}

    @cached_property
    def _new_links(self) -> set[LinkName]:
        def made(change: Change) -> Iterator[LinkName]:
            for op, (u, v, key) in zip(change.batch.op.tolist(), change.batch.links(), strict=True):
                yield from ((u, v, key), (u, v, "")) if op in (LINK_UP, LINK_DOWN) else ()

        return {link for each in self._changes for link in made(each)}

    @cached_property
    def _risks(self) -> set[str]:
        given = (fields for each in self._changes for fields in each.batch.objects.values())
        return self._graph.known_risks().union(*(fields.get("risks", ()) for fields in given))
