"""The rules of evidence: what each kind proves, for how long, and which outranks which.

docs/sources.md has the same table, and a test holds the two equal.

A *poll* lists all that its source sees, again and again. *News*, such as a log line or a trap, is
told once: it is quick, but may be lost, or be the last of its kind.

1. A link works while no layer says that it is down.
2. Within a layer, the newest change decides.
3. But news holds only until a poll of its layer has contradicted it for `HOLD_SECONDS`. So does
   the last word of a poll that has stopped, or has lost sight of the link.
4. An adjacency that comes up proves its cable, and so clears an older failure of a port.
5. What is only `WITHDRAWN` is down unless a live poll vouches for it.
6. What no live feed sees keeps its last state, and is in doubt.
"""

from collections.abc import Mapping
from typing import NamedTuple

PORT, ROUTING, BGP, INVENTORY, DEVICE = range(5)

# The states of a claim. A restart, or a map that drops a whole region, withdraws links without
# having seen them fail.
UP, DOWN, WITHDRAWN = "up", "down", "withdrawn"
# What else can become of a claim that a full report lacks.
UNSEEN, FORGOTTEN = "unseen", "forgotten"


class Evidence(NamedTuple):
    """It is `first_hand` if the node `u` itself observes, which shows that `u` is alive."""

    layer: int
    first_hand: bool
    if_missing: str


# Of two views that see equally many cables, the later kind knows more about them.
KINDS: Mapping[str, Evidence] = {
    "alert": Evidence(PORT, first_hand=False, if_missing=UP),
    "port": Evidence(PORT, first_hand=True, if_missing=UNSEEN),
    "bgp": Evidence(BGP, first_hand=True, if_missing=DOWN),
    "topology": Evidence(ROUTING, first_hand=False, if_missing=DOWN),
    "adjacency": Evidence(ROUTING, first_hand=True, if_missing=DOWN),
    "neighbor": Evidence(PORT, first_hand=True, if_missing=DOWN),
    "inventory": Evidence(INVENTORY, first_hand=False, if_missing=FORGOTTEN),
    "router": Evidence(DEVICE, first_hand=False, if_missing=UNSEEN),
    "answer": Evidence(DEVICE, first_hand=False, if_missing=FORGOTTEN),
    "device": Evidence(DEVICE, first_hand=False, if_missing=UNSEEN),
}

HOLD_SECONDS = 30.0
# A feed is quiet once it has missed this many reports, and for at least this many seconds.
MISSED_REPORTS, LEAST_PATIENCE = 3, 5.0
# A poll that does not say when it will come again vouches for this many seconds.
ONE_OFF_SECONDS = 60.0
# Without a poll, a muted alert never resolves. Unless it was repeated within this many seconds, it
# does not outweigh another's resolve.
ALERT_SECONDS = 13 * 3600.0
# Links fail together if they do so within this many seconds: OSPF's dead interval, and a poll.
TOGETHER_SECONDS = 60.0
# If their node would have been heard in between, within this many: LLDP's and BGP's hold times.
TIMERS_SECONDS = 200.0
# A node whose links failed together is left in peace if it has not proved dead by then.
SUSPECT_SECONDS = 900.0
# What a node said as it failed may arrive this many seconds after the news of its failure.
LAST_WORDS_SECONDS = 5.0
