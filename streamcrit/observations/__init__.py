"""What feeds report, and how the graph follows from it. `evidence` has the rules on one page.

A report's observations are kept as *claims*, one for each thing that a source has spoken of
(`ledger`). The claims about a pair of nodes are joined into cables, and those laid on the pair's
links (`cabling`). Each link's claims are weighed (`weighing`), links that carry nothing are set
aside (`routing`), and a node whose links failed together is taken for dead (`devices`). What that
changes becomes events for the live graph (`wiring`), and what it leaves open, `doubts`.
"""

from streamcrit.observations.assessment import Assessment
from streamcrit.observations.observations import Observations

__all__ = ["Assessment", "Observations"]
