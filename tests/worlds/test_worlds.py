"""streamcrit's verdicts in simulated worlds. `python -m tests.worlds` runs more, and explains."""

import pytest

from tests.worlds.feed_sets import NAMES
from tests.worlds.simulator import score

# The set with every feed has the goals that are shares, which take more steps to measure.
SEEDS = {name: range(1000 * number, 1000 * number + 40) for number, name in enumerate(NAMES)}
SEEDS["all"] = range(120)


@pytest.mark.parametrize("feeds", NAMES)
def test_the_verdicts_can_be_trusted(feeds):
    found = score(SEEDS[feeds], feeds)
    assert not found.misses(), f"\n{found.examples()}\n\n{found}"
