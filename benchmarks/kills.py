"""200 kills at random moments under three producers. Anything lost or doubled fails the run."""

import tempfile
from collections import Counter
from pathlib import Path

from benchmarks.harness import Row, show
from tests.support.crashes import Trial

_STORES, _KILLS = 8, 25


def run() -> list[Row]:
    seen: Counter[str] = Counter()
    for seed in range(_STORES):
        with tempfile.TemporaryDirectory() as folder:
            seen += Trial(Path(folder), seed).run(_KILLS)
    counts = ", ".join(f"{count:,} {name}" for name, count in sorted(seen.items()))
    work = f"{_STORES * _KILLS} times `kill -9`: {counts}"
    return [Row(work, "Equal after each", "A brute-force model", "", "", "equal")]


if __name__ == "__main__":
    show(run())
