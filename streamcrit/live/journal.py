"""Which event ended or restored which nodes' service, for a graph that is asked to say so."""

from dataclasses import dataclass
from typing import Any

from streamcrit.kernels.jit import Bytes, Records
from streamcrit.kernels.texts import Texts
from streamcrit.live.arrays import texts_at
from streamcrit.live.batch import CODES

# A link that a `sync` withdraws has no op of its own.
_OPS = {code: op for op, code in CODES.items()}


@dataclass(frozen=True)
class ServiceChanges:
    """Rows of `arrays.JOURNAL`, in the order in which they happened. It holds copies."""

    rows: Records
    text: Bytes

    def names(self, which: Any = slice(None)) -> Texts:
        """The nodes of some rows."""
        return texts_at(self.text, self.rows["name"][which])

    def cause(self, row: int) -> dict[str, Any]:
        """The event behind a row: its `op`, or "expire", and `node` or `u`, `v` and `key`."""
        entry = self.rows[row : row + 1]
        u, v, key = (texts_at(self.text, entry[part])[0] for part in ("u", "v", "key"))
        op = "expire" if entry["expired"][0] else _OPS.get(int(entry["op"][0]), "down")
        if not v:
            return {"op": op, "node": u}
        return {"op": op, "u": min(u, v), "v": max(u, v), "key": key}
