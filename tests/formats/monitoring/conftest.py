import json

import pytest

from streamcrit import Engine


class Network:
    """An engine that is fed files, one after the other, each as by a new run of its feed."""

    def __init__(self, read):
        self._read, self._engine = read, Engine()

    def feed(self, *parts, **options):
        """Each part is a line, or else a JSON document."""
        lines = (part if isinstance(part, str) else json.dumps(part) for part in parts)
        self._engine.apply(self._read("\n".join(lines) + "\n", **options), match=True)
        return self

    def ask(self, op, **fields):
        return self._engine.answer({"op": op, **fields})

    @property
    def links(self):
        """Each link as "a b up" or "a b down"."""
        rows = self.ask("topology")["links"]
        return sorted(f"{row['u']} {row['v']} {'up' if row['up'] else 'down'}" for row in rows)

    @property
    def nodes(self):
        return {row["node"]: row for row in self.ask("topology")["nodes"]}


@pytest.fixture
def network(read):
    return Network(read)
