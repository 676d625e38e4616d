"""Which links work, kept up to date by reading only the latest toggles."""

import hashlib
import secrets
from typing import NamedTuple

import numpy as np

from streamcrit.kernels.jit import Bools
from streamcrit.live.arrays import TOGGLES_KEPT
from streamcrit.live.graph import LiveGraph


class Moment(NamedTuple):
    """Equal fingerprints mean that the same links work, with the same names and `p`."""

    epoch: int
    toggles: int
    # The exclusive or of a hash for each toggle, so a flap that is undone leaves it as it was.
    fingerprint: int
    # By link record. It is never written to.
    working: Bools


class WorkingLinks:
    def __init__(self, graph: LiveGraph) -> None:
        self._graph = graph
        self._last = Moment(-1, 0, 0, np.zeros(0, np.bool_))

    def now(self) -> Moment:
        last, tables, state = self._last, self._graph.tables, self._graph.state
        epoch, toggles = int(state.epoch), int(state.toggles)
        column = tables.links["working"][: state.link_end]
        if epoch != last.epoch or toggles - last.toggles > TOGGLES_KEPT:
            self._last = Moment(epoch, toggles, secrets.randbits(128), column.copy())
        elif toggles > last.toggles or len(column) > len(last.working):
            links = tables.toggles[np.arange(last.toggles, toggles) % TOGGLES_KEPT]
            working, fingerprint = padded(last.working, len(column)), last.fingerprint
            working[links] = column[links]
            for link in links.tolist():
                digest = hashlib.blake2b(link.to_bytes(4), digest_size=16).digest()
                fingerprint ^= int.from_bytes(digest)
            self._last = Moment(epoch, toggles, fingerprint, working)
        return self._last


def padded(working: Bools, links: int) -> Bools:
    """A copy for that many links. Those that were not known yet do not work."""
    return np.concatenate((working, np.zeros(links - len(working), np.bool_)))
