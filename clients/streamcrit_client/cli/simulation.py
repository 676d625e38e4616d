"""The demo's network, which is real, and its faults, which are not. They are seeded."""

import random
from collections.abc import Iterator
from typing import NamedTuple

import click

from streamcrit.protocol.events import Event

OPERATOR = "Bell Canada"
_TOPOLOGY = "topozoo/Bellcanada"
# Its first ten incidents include a split.
_SEED = 6
_MOST_FAULTS = 4
_SHARE_OF_POWER_FAILURES = 0.15


class Incident(NamedTuple):
    """A fault or its repair."""

    what: str
    where: str
    event: Event

    @property
    def is_fault(self) -> bool:
        return self.event["op"] in ("down", "node_down")


class Network:
    def __init__(self) -> None:
        try:
            import topohub
        except ImportError:
            message = "the demo needs topohub: install streamcrit with its demo extra"
            raise click.ClickException(message) from None
        topology = topohub.get(_TOPOLOGY, use_names=True)
        self._places = {node["id"]: node["pos"] for node in topology["nodes"]}
        self._lengths = {
            (edge["source"], edge["target"]): edge["dist"] for edge in topology["edges"]
        }

    def events(self) -> list[Event]:
        nodes = [{"op": "node_up", "u": name, "pos": pos} for name, pos in self._places.items()]
        return nodes + [{"op": "up", "u": u, "v": v} for u, v in self._lengths]

    def incidents(self) -> Iterator[Incident]:
        """Faults without end. Once a few are open, the oldest is repaired before the next."""
        chance = random.Random(_SEED)
        unrepaired: list[Incident] = []
        while True:
            if len(unrepaired) == _MOST_FAULTS:
                yield _repair(unrepaired.pop(0))
            fault = self._fault(chance)
            if fault not in unrepaired:
                unrepaired.append(fault)
                yield fault

    def _fault(self, chance: random.Random) -> Incident:
        if chance.random() < _SHARE_OF_POWER_FAILURES:
            name = chance.choice(list(self._places))
            return Incident("power failure", name, {"op": "node_down", "u": name})
        # A longer fibre is cut more often.
        [(u, v)] = chance.choices(list(self._lengths), list(self._lengths.values()))
        return Incident("fibre cut", f"{u} -- {v}", {"op": "down", "u": u, "v": v})


def _repair(fault: Incident) -> Incident:
    if fault.event["op"] == "down":
        return Incident("fibre mended", fault.where, fault.event | {"op": "up"})
    return Incident("power back", fault.where, fault.event | {"op": "node_up"})
