"""How the feeds and the operator name the devices changes no verdict about a world."""

import random

import pytest

from tests.worlds import simulator
from tests.worlds.feeds import Reports


class Unaliased(Reports):
    """The feeds have no alias file."""

    def __init__(self, world):
        super().__init__(world)
        self._rename = None
        self._log = self._reading()


class Learning(simulator._Simulator):
    """The devices tell their names, and the operator keeps renaming one of them and back."""

    def __init__(self, world, feeds, trace):
        super().__init__(world, feeds, trace)
        self._reports, self._chance = Unaliased(world), random.Random(world.seed)
        names = [{"u": name, "names": own} for name, own in world.aliases().items()]
        said = {"op": "report", "source": "names", "evidence": "device", "observations": names}
        self._engine.apply([said], self._now)

    def _flush(self):
        super()._flush()
        if self._chance.random() < 0.05:
            nodes = [row["node"] for row in self._ask({"op": "topology"})["nodes"]]
            name = self._chance.choice([each for each in nodes if each in self._world.devices])
            other = self._chance.choice("!~") + name
            renames = [
                {"op": "rename", "u": u, "to": to} for u, to in [(name, other), (other, name)]
            ]
            self._engine.apply(renames, self._unsent_until)


def outages(reply):
    """Keys depend on who spoke first."""
    found = [
        (
            each["nodes"],
            each["since"],
            {(c.get("node"), c.get("u"), c.get("v")) for c in each["causes"]},
        )
        for each in reply["outages"]
    ]
    return found, reply.get("unexplained"), "doubts" in reply


@pytest.mark.parametrize("seed", [0, 4, 5])
def test_learnt_names_and_renames_change_no_verdict(seed, monkeypatch):
    def verdicts():
        steps = simulator.simulate(seed, simulator.feeds_of(seed), 3)
        return [outages(verdict.evidence["outages"]) for _, verdict in steps]

    expected = verdicts()
    monkeypatch.setattr(simulator, "_Simulator", Learning)
    assert verdicts() == expected
