"""What is done to a world. A seed gives the same steps in the simulator and in the lab."""

import random
from typing import NamedTuple

from tests.worlds.world import Cable

# The chance of a repair, by the number of open faults.
_REPAIR = (0, 0.35, 0.65, 1)
_IDLE, _REBOOT = 0.05, 0.08


class Fault(NamedTuple):
    """`target` is a cable, or the name of a router or a segment.

    After a crash the ports keep their carrier. A shutdown, and routing that stops, say goodbye.
    """

    kind: str
    target: Cable | str

    def __str__(self):
        return f"{self.kind} {self.target}"

    @property
    def is_death(self):
        return self.kind in ("power cut", "crash", "shutdown")


class Step(NamedTuple):
    """A fault `begins` or `ends`. In a reboot it does both, and in an idle step neither."""

    begins: Fault | None = None
    ends: Fault | None = None

    def __str__(self):
        if self.begins and self.ends:
            return f"reboot after {self.begins}"
        return str(self.begins or (f"repair {self.ends}" if self.ends else "nothing"))


def schedule(world, count):
    """An idle step, in which the feeds first meet the network, and `count` more."""
    chance, faults, steps = random.Random(f"steps {world.seed}"), [], [Step()]
    for _ in range(count):
        if chance.random() < _REPAIR[len(faults)]:
            steps.append(Step(ends=faults.pop(chance.randrange(len(faults)))))
        elif (luck := chance.random()) < _IDLE:
            steps.append(Step())
        elif luck < _IDLE + _REBOOT:
            fault = _draw(world, faults, chance, lambda f: f.is_death and f.target in world.routers)
            steps.append(Step(fault, fault))
        else:
            faults.append(_draw(world, faults, chance, lambda _: True))
            steps.append(Step(faults[-1]))
    return steps


def _draw(world, faults, chance, fits):
    # A router that is cut off from a switch without knowing still attracts the switch's own
    # packets. Whether ping reaches the switch would then say nothing about its LAN.
    droppable = [each for each in world.cables if each.b.node not in world.switches]
    routers, segments = list(world.routers), list(world.segments)
    # How often each kind is drawn, and what it can be done to.
    kinds = [
        (6, "pull", world.cables),
        (3, "drop", droppable),
        (3, "power cut", routers),
        (2, "crash", routers),
        (2, "shutdown", routers),
        (1, "stop routing", routers),
        (1, "kill routing", routers),
        (1, "power cut", segments),
        (1, "crash", segments),
    ]
    taken = {fault.target for fault in faults}
    while True:
        [(_, kind, targets)] = chance.choices(kinds, [weight for weight, _, _ in kinds])
        if free := [each for each in targets if each not in taken and fits(Fault(kind, each))]:
            return Fault(kind, chance.choice(free))
