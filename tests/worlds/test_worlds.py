"""streamcrit's verdicts in simulated worlds. `python -m tests.worlds` runs more, and explains."""

import pytest

from tests.worlds.judge import BLIND, RIGHT, SILENT
from tests.worlds.simulator import score

# With fewer feeds, some failures cannot be seen: docs/sources.md says which. For each such set, the
# least share of steps that is right, and the most that is wrong without a doubt.
FEWER_FEEDS = {
    "databases-log": (0.8, 0.03),
    "databases": (0.75, 0.01),
    "one-database": (0.65, 0.01),
    "lldp-log-ping": (0.8, 0.03),
    "log": (0.55, 0.15),
}


@pytest.mark.parametrize("first", [0, 60])
def test_with_every_feed_the_verdicts_can_be_trusted(first):
    found = score(range(first, first + 60), "all")
    assert not found.misses(), f"\n{found.examples()}\n\n{found}"


@pytest.mark.parametrize("feeds", FEWER_FEEDS)
def test_with_fewer_feeds_most_errors_come_with_a_doubt(feeds):
    found = score(range(1000, 1020), feeds)
    counts, (right, silent) = found.counts[feeds], FEWER_FEEDS[feeds]
    assert counts[RIGHT] >= right * (counts["steps"] - counts[BLIND]), found
    assert counts[SILENT] <= silent * counts["steps"], found
