"""What feeds report, and how links follow from it.

A report's observations are kept as *claims*, one for each thing that a source has spoken of
(`ledger`). The claims about a pair of nodes are joined into cables by the ports and addresses that
they share, and the cables laid on the pair's links (`matching`). Each link's claims are weighed
(`weighing`), and a new verdict becomes an event for the live graph (`wiring`).
"""

from streamcrit.observations.observations import Observations

__all__ = ["Observations"]
