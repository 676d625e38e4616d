"""What was removed stays removed, until an observation made after the removal sees it working."""

from typing import NamedTuple

from streamcrit.observations.claims import Claim, Ends, Names, ends_of
from streamcrit.observations.evidence import UP

# The oldest removals are forgotten beyond this many.
_MOST = 100_000


class Removal(NamedTuple):
    """`cables` has the names of the links that were removed, if their pair has others left."""

    t: float
    cables: tuple[Names, ...] = ()

    def covers(self, claim: Claim) -> bool:
        if not self.cables:
            return True
        names = claim.names()
        return any(a and a == b for each in self.cables for a, b in zip(each, names, strict=True))


class Removals:
    def __init__(self) -> None:
        # A node stands here as "" and its name.
        self.of: dict[Ends, Removal] = {}

    def add(self, ends: Ends, t: float, cables: tuple[Names, ...] = ()) -> None:
        earlier = self.of.pop(ends, None)
        self.of[ends] = Removal(t, cables + earlier.cables if cables and earlier else cables)
        if len(self.of) > _MOST:
            del self.of[next(iter(self.of))]

    def undo(self, ends: Ends) -> None:
        """A program has named a link or a node again."""
        for each in (ends, ("", ends[0]), ("", ends[1])) if self.of else ():
            self.of.pop(each, None)

    def rename(self, old: str, new: str) -> None:
        for ends in [each for each in self.of if each[0] and old in each]:
            t, cables = self.of.pop(ends)
            u, v = (new if end == old else end for end in ends)
            if u > v:
                cables = tuple((b, a, d, c, key) for a, b, c, d, key in cables)
            self.of[min(u, v), max(u, v)] = Removal(t, cables)

    def admit(self, claim: Claim) -> bool:
        """Whether a new claim may be kept. If so, what it is about is no longer removed."""
        said = claim.said
        subjects = ("", said.u), ("", said.v), ends_of(said)
        removed = {each for each in subjects if each in self.of and self.of[each].covers(claim)}
        working = claim.state == UP and claim.in_sight
        if not all(working and claim.heard >= self.of[each].t for each in removed):
            return False
        for each in removed:
            removal = self.of.pop(each)
            others = (names for names in removal.cables if not Removal(0, (names,)).covers(claim))
            if left := tuple(others):
                self.of[each] = removal._replace(cables=left)
        return True
