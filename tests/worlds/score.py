"""The verdicts of many steps, as one table."""

from collections import Counter, defaultdict

from tests.worlds.feed_sets import NAMES, RUN_NAMES
from tests.worlds.judge import BLIND, DOUBTED, RIGHT, SILENT

_ORDER = (*NAMES, *RUN_NAMES)
_LEGEND = """\
right: of the steps that are not blind.  blind: the station cannot know, and the reply has doubts.
doubted, silent: wrong, with and without doubts.  false outages: steps that list a served device.
needless doubts: of the healthy steps.  one cause: of the deaths with two links in sight."""


class Score:
    def __init__(self):
        self.counts = defaultdict(Counter)
        # For each set of feeds and flaw, the (seed, step) of every step that has it.
        self.flaws = defaultdict(list)

    def add(self, feeds, seed, number, verdict):
        self.counts[feeds].update(
            {
                "steps": 1,
                verdict.grade: 1,
                "false": verdict.false_outage,
                "false, doubted": verdict.false_outage and verdict.has_doubts,
                "healthy": verdict.healthy,
                "needless": verdict.healthy and verdict.has_doubts,
                "deaths": verdict.one_cause is not None,
                "one cause": verdict.one_cause is True,
            }
        )
        for flaw in verdict.flaws:
            self.flaws[feeds, flaw].append((seed, number))

    def compare(self, feeds, real, simulated):
        self.counts[feeds].update({"simulated": 1, "alike": real.grade == simulated.grade})

    def agreement(self):
        """Their timers and their lost lines differ, so the two need not always agree."""
        total = sum(self.counts.values(), Counter())
        text = f"The simulator gave the same grade in {total['alike']} of {total['simulated']}."
        return text if total["simulated"] else ""

    def merge(self, other):
        for feeds, counts in other.counts.items():
            self.counts[feeds].update(counts)
        for key, places in other.flaws.items():
            self.flaws[key] += places

    def misses(self):
        """The goals that it falls short of."""
        found = []
        for feeds, n in self.counts.items():
            if feeds == "snmp":
                continue  # It is only measured.
            goals = {
                "an answer is wrong without doubts": n[SILENT],
                "an outage is false": n["false"],
                "a dead device is not the one cause": n["deaths"] > n["one cause"],
            }
            if feeds in ("all", "run"):
                goals["under 98% are right"] = n[RIGHT] < 0.98 * (n["steps"] - n[BLIND])
                goals["over 5% of healthy steps have a doubt"] = n["needless"] > 0.05 * n["healthy"]
            found += [f"{feeds}: {text}" for text, missed in goals.items() if missed]
        return found

    def __str__(self):
        rows = [
            (
                *("feeds", "steps", "right", "blind", "doubted", "silent"),
                *("false outages (doubted)", "needless doubts", "one cause"),
            )
        ]
        for feeds in sorted(self.counts, key=_ORDER.index):
            n = self.counts[feeds]
            rows.append(
                (
                    *(feeds, n["steps"], _share(n[RIGHT], n["steps"] - n[BLIND])),
                    *(n[BLIND], n[DOUBTED], n[SILENT], f"{n['false']} ({n['false, doubted']})"),
                    *(_share(n["needless"], n["healthy"]), f"{n['one cause']} of {n['deaths']}"),
                )
            )
        widths = [max(len(str(cell)) for cell in column) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.rjust, map(str, row), widths)) for row in rows]
        return "\n".join([*lines, "", _LEGEND])

    def examples(self):
        """How often each flaw came, and its first few steps as SEED/STEP."""
        lines = []
        for feeds, flaw in sorted(self.flaws, key=lambda key: (_ORDER.index(key[0]), key[1])):
            places = sorted(self.flaws[feeds, flaw])
            first = " ".join(f"{seed}/{number}" for seed, number in places[:6])
            lines.append(f"{feeds:14} {flaw:18} {len(places):5}  {first}")
        return "\n".join(lines)


def _share(part, whole):
    return f"{part} ({part / whole:.1%})" if whole else "-"
