"""200 kills and 50 power cuts under three producers. Anything lost or doubled fails the run."""

import tempfile
from collections import Counter
from pathlib import Path

from benchmarks.harness import Row, show
from tests.support import power_cut
from tests.support.crashes import Trial

_KILLS_PER_STORE = 25


def run() -> list[Row]:
    rows = [_trials("times `kill -9`", stores=8, power_cuts=False)]
    if power_cut.POSSIBLE:
        rows.append(_trials("simulated power cuts", stores=2, power_cuts=True))
    return rows


def _trials(what: str, stores: int, power_cuts: bool) -> Row:
    seen: Counter[str] = Counter()
    for seed in range(stores):
        with tempfile.TemporaryDirectory() as folder:
            seen += Trial(Path(folder), seed, power_cuts).run(_KILLS_PER_STORE)
    counts = ", ".join(f"{count:,} {name}" for name, count in sorted(seen.items()))
    work = f"{stores * _KILLS_PER_STORE} {what}: {counts}"
    return Row(
        work, "Equal after each, now and in the past", "A brute-force model", "", "", "equal"
    )


if __name__ == "__main__":
    show(run())
