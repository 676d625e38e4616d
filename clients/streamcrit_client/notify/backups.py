"""Which nodes have lost their last backup. One that never had any is no news."""

from collections.abc import Collection
from dataclasses import dataclass, field

from streamcrit.protocol.ops import Reply
from streamcrit_client.notify.outages import CALM_SECONDS, Row


@dataclass
class Backups:
    """`safe` has the nodes that are known to have had a backup, and `told` those that lost it."""

    wait: float
    safe: set[str] = field(default_factory=set)
    told: set[str] = field(default_factory=set)
    _exposed_since: dict[str, float] = field(default_factory=dict)
    _backed_since: dict[str, float] = field(default_factory=dict)

    def memory(self) -> Row:
        return {"safe": sorted(self.safe), "told": sorted(self.told)}

    def recall(self, memory: Row) -> None:
        self.safe, self.told = set(memory["safe"]), set(memory["told"])

    def look(self, served: Collection[str], exposed: Reply, now: float, *, hold: bool) -> list[Row]:
        """The rows of `exposed` that are news. With `hold` they are kept for a later look."""
        rows = {row["node"]: row for row in exposed["nodes"]}
        backed = (node for node in served if node not in rows and node not in self.safe)
        self._backed_since = {node: self._backed_since.get(node, now) for node in backed}
        for node, since in self._backed_since.items():
            # It takes two looks, since the graph may change between the questions of one.
            if now > since and now - since >= (CALM_SECONDS if node in self.told else 0):
                self.safe.add(node)
                self.told.discard(node)
        lost = [node for node in rows if node in self.safe]
        self._exposed_since = {node: self._exposed_since.get(node, now) for node in lost}
        if hold or all(now - since < self.wait for since in self._exposed_since.values()):
            return []
        self.safe.difference_update(lost)
        self.told.update(lost)
        return [rows[node] for node in lost]
