"""Taking nodes for dead, and back again, by what `devices` knows of them.

A death needs roots, since it asks who is served.
"""

from streamcrit.live.apply import NODE_DOWN, NODE_UP
from streamcrit.live.graph import LiveGraph
from streamcrit.observations.cabling import Cabling
from streamcrit.observations.devices import Death, Devices
from streamcrit.observations.evidence import (
    BGP,
    DOWN,
    HOLD_SECONDS,
    ROUTING,
    SUSPECT_SECONDS,
    WITHDRAWN,
)
from streamcrit.observations.outbox import Event, Outbox
from streamcrit.observations.verdicts import Verdicts


class Inquest:
    def __init__(
        self,
        graph: LiveGraph,
        outbox: Outbox,
        cabling: Cabling,
        devices: Devices,
        verdicts: Verdicts,
    ) -> None:
        # The nodes that may yet prove dead, and those that have lately begun to answer again.
        self.suspects: dict[str, None] = {}
        self.returned: dict[str, None] = {}
        self.due: set[str] = set()
        self._graph, self._outbox, self._cabling = graph, outbox, cabling
        self._devices, self._verdicts = devices, verdicts

    def suspect(self, node: str) -> None:
        self.suspects[node] = None
        self.due.add(node)

    def reopen(self, node: str) -> None:
        """Something has been heard from a node, or of it."""
        if node in self.suspects or node in self._devices.dead:
            self.due.add(node)

    def reopen_all(self) -> None:
        self.due.update(self._devices.dead, self.suspects if self._graph.state.roots else ())

    def hold(self, t: float) -> list[str]:
        """Judge the nodes that are due, and return those that have died or come back."""
        due, self.due = self.due, set()
        if not self._graph.state.roots:
            due &= self._devices.dead.keys()
        return [node for node in sorted(due) if self._judge(node, t)]

    def drop_due(self) -> None:
        self.due = set()

    def acquit(self, node: str) -> None:
        """A program has set a node's state, and is taken at its word."""
        if self._devices.dead.pop(node, None):
            for link in (link for pair in self._cabling.pairs_at[node] for link in pair.links):
                link.failed = None
            self._outbox.add(self._verdicts.corrections(node, float(self._graph.state.clock)))

    def believe_answers(self, t: float) -> None:
        """A node that answers again, and is still cut off, has a way in that was never logged.

        So the loss of its adjacencies is only withdrawn, which a working cable then outranks.
        """
        for node in list(self.returned):
            since = self._devices.returned_at(node, t)
            if since is not None and t - since < HOLD_SECONDS:
                continue
            del self.returned[node]
            self._outbox.send()
            pairs = self._cabling.pairs_at.get(node, []) if since is not None else []
            own, *others = self._graph.node_states([node, *(pair.other(node) for pair in pairs)])
            for pair, other in zip(pairs, others, strict=True):
                for claim in pair.claims if other.served and not own.served else ():
                    logged = claim.layer in (ROUTING, BGP) and not claim.polled and not claim.origin
                    if logged and claim.state == DOWN and claim.stamp.t < (since or 0):
                        claim.state = WITHDRAWN
                        self._cabling.touch(claim)

    def _judge(self, node: str, t: float) -> bool:
        devices, outbox = self._devices, self._outbox
        death, was_dead = devices.joint_failure(node, t), node in devices.dead
        if not death or t - death.last > SUSPECT_SECONDS:
            self.suspects.pop(node, None)
        if death and devices.is_alive(node, death.last, t):
            death = None
        if bool(death) == was_dead or (death and not self._may_die(node, death, t)):
            return False
        if death:
            devices.dead[node] = death
            outbox.add([Event(NODE_DOWN, t, node, failed=death.first)])
            outbox.add(self._verdicts.corrections(node, t))
            for pair in self._cabling.pairs_at[node]:
                self.reopen(pair.other(node))
        else:
            del devices.dead[node]
            self.suspects[node] = None
            outbox.add(self._verdicts.corrections(node, t))
            outbox.add([Event(NODE_UP, t, node)] if devices.is_up(node) else [])
        return True

    def _may_die(self, node: str, death: Death, t: float) -> bool:
        self._outbox.send()
        (state,) = self._graph.node_states([node])
        return state.up and (
            not state.served or self._devices.may_blame(node, death, t, root=state.root)
        )
