"""The demo's network, which is real, and its roots and faults, which are not."""

import random
from collections.abc import Iterator
from typing import NamedTuple

import click

from streamcrit.protocol.events import Event

OPERATOR = "Bell Canada"
_TOPOLOGY = "topozoo/Bellcanada"
# The Zoo has Vernon, British Columbia, at its namesake near New York.
_CORRECTED_PLACES = {"Vernon": [-119.27, 50.27]}
ROOTS = ("Toronto", "Vancouver")
HOUR = 3600
_HOURS_OF_HISTORY = 12
_SEED = 6
_MOST_FAULTS = 4
_SHARE_OF_POWER_FAILURES = 0.15


class Step(NamedTuple):
    """A fault or its repair."""

    what: str
    where: str
    event: Event

    @property
    def is_fault(self) -> bool:
        return self.event["op"] in ("down", "node_down")


def _power_failure(site: str) -> Step:
    return Step("power failure", site, {"op": "node_down", "u": site})


def _fibre_cut(u: str, v: str) -> Step:
    return Step("fibre cut", f"{u} -- {v}", {"op": "down", "u": u, "v": v})


# Each fault, and how many hours ago it began and was repaired.
_EARLIER_FAULTS = (
    (_fibre_cut("Quebec City", "Moncton"), 9.0, 5.0),
    (_power_failure("Fredericton"), 8.0, 6.5),
    (_fibre_cut("Chicoutimi", "Rimouski"), 3.0, 2.25),
)
WORST_HOURS_AGO = 7
PRESENT_FAULT = _power_failure("Edmonton")


class Simulation:
    def __init__(self) -> None:
        try:
            import topohub
        except ImportError:
            message = "the demo needs topohub: install streamcrit with its demo extra"
            raise click.ClickException(message) from None
        topology = topohub.get(_TOPOLOGY, use_names=True)
        self._places = {node["id"]: node["pos"] for node in topology["nodes"]} | _CORRECTED_PLACES
        self._lengths = {
            (edge["source"], edge["target"]): edge["dist"] for edge in topology["edges"]
        }

    def history(self, now: float) -> list[Event]:
        """The events that make the network, and its faults and repairs up to `now`."""
        sites = [
            {"op": "node_up", "u": name, "pos": pos, "root": name in ROOTS}
            for name, pos in self._places.items()
        ]
        links = [{"op": "up", "u": u, "v": v} for u, v in self._lengths]
        dated = [(float(_HOURS_OF_HISTORY), event) for event in (*sites, *links)]
        for fault, began, ended in _EARLIER_FAULTS:
            dated += [(began, fault.event), (ended, _repair(fault).event)]
        dated.sort(key=lambda each: -each[0])
        return [event | {"t": now - hours * HOUR} for hours, event in dated]

    def steps(self) -> Iterator[Step]:
        """Seeded faults without end. Once a few are open, the oldest is repaired first."""
        chance = random.Random(_SEED)
        unrepaired = [PRESENT_FAULT]
        while True:
            if len(unrepaired) == _MOST_FAULTS:
                yield _repair(unrepaired.pop(0))
            fault = self._fault(chance)
            if fault not in unrepaired:
                unrepaired.append(fault)
                yield fault

    def _fault(self, chance: random.Random) -> Step:
        if chance.random() < _SHARE_OF_POWER_FAILURES:
            return _power_failure(chance.choice(list(self._places)))
        # A longer fibre is cut more often.
        [(u, v)] = chance.choices(list(self._lengths), list(self._lengths.values()))
        return _fibre_cut(u, v)


def _repair(fault: Step) -> Step:
    if fault.event["op"] == "down":
        return Step("fibre mended", fault.where, fault.event | {"op": "up"})
    return Step("power back", fault.where, fault.event | {"op": "node_up"})
