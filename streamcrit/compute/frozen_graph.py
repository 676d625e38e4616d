"""The working graph at one moment, as an analysis sees it."""

from bisect import bisect_left
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol, TypeVar

from streamcrit.compute.attributes import Attributes
from streamcrit.compute.cache import Cache
from streamcrit.compute.component import Component
from streamcrit.kernels.texts import Texts
from streamcrit.protocol.limits import Limits


class Sized(Protocol):
    @property
    def nbytes(self) -> int: ...


R = TypeVar("R", bound=Sized)


class Location(NamedTuple):
    """The place of a node's component in a list of them, and the node's number there."""

    place: int
    node: int


@dataclass(frozen=True)
class FrozenGraph:
    """Every node that is up is in one of `components` or in `lone`. Both are in name order."""

    at: float
    components: Sequence[Component]
    lone: Texts
    # For each node that the request names and that is up, its place in `components`, or None if it
    # is lone. The engine has refused a request that names an unknown node or link.
    places: Mapping[str, int | None]
    cache: Cache
    limits: Limits
    # How many roots are known, be they up or down.
    roots: int = 0
    lone_given: Attributes | None = None
    # The `pos` of the nodes that have one, if the request measures distances.
    positions: Mapping[str, Sequence[float]] = field(default_factory=dict)

    @property
    def lone_attributes(self) -> Attributes:
        return self.lone_given or Attributes.plain(len(self.lone))

    def only_served(self) -> "FrozenGraph":
        """The components that have a root, and no lone node. Places in it are its own."""
        kept = [place for place, each in enumerate(self.components) if each.served]
        moved = {old: new for new, old in enumerate(kept)}
        places = {name: moved[old] for name, old in self.places.items() if old in moved}
        components = [self.components[place] for place in kept]
        return replace(
            self, components=components, lone=Texts.pack([]), places=places, lone_given=None
        )

    def locate(self, name: str) -> Location | None:
        """Where a node is that the request names; None if it is lone or down."""
        place = self.places.get(name)
        if place is None:
            return None
        return Location(place, bisect_left(self.components[place].names, name))

    def per_component(
        self,
        parameters: Hashable,
        compute: Callable[[Sequence[Component]], Sequence[R]],
        expired: Callable[[R], bool] | None = None,
        uses: Callable[[Attributes], Hashable] | None = None,
    ) -> tuple[list[R], dict[str, int]]:
        """One result for each component, and the reply's `recomputed`.

        `compute` gets only the components that have no result cached under `parameters`, or one
        that has `expired`. If it reads attributes, `uses` must give the keys of those.
        """
        keys = [
            (each.version, (parameters, uses(each.given)) if uses and each.given else parameters)
            for each in self.components
        ]
        results = self.cache.get_many(keys)
        if expired:
            results = [None if result is None or expired(result) else result for result in results]
        places = [place for place, result in enumerate(results) if result is None]
        missing = [self.components[place] for place in places]
        for place, result in zip(places, compute(missing) if missing else (), strict=True):
            results[place] = result
            self.cache.put(keys[place], result, result.nbytes)
        return results, recomputed(missing)


def recomputed(components: Sequence[Component]) -> dict[str, int]:
    return {"components": len(components), "nodes": sum(each.size for each in components)}
