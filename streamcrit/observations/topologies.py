"""What a topology says by leaving a link out. A router knows nothing of what lies beyond a cut."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property

from streamcrit.observations.cabling import Cabling
from streamcrit.observations.claims import Claim, Source
from streamcrit.observations.evidence import DOWN, FORGOTTEN, UNSEEN, UP, WITHDRAWN
from streamcrit.protocol.reports import BACKBONE, Observation


class Listing:
    """The observations of one full report."""

    def __init__(self, observations: Collection[Observation]) -> None:
        self._observations = observations

    def fate(self, claim: Claim) -> str:
        """What becomes of a claim that the report lacks."""
        said, asked = claim.said, claim.source.node
        if said.transit and _attachment(said) in self._attachments:
            return FORGOTTEN  # Its network has split, or goes by another name now.
        if self.reaches(said) or (asked and asked in (said.u, said.v)):
            return DOWN
        return UNSEEN if asked else WITHDRAWN

    def reaches(self, said: Observation) -> bool:
        """Whether it has a working link at an end of this one, in the same area."""
        return not self._reached.isdisjoint(_places(said))

    def has_network(self, said: Observation) -> bool:
        return any((said.v, area) in self._reached for area in said.areas or (BACKBONE,))

    @cached_property
    def _working(self) -> list[Observation]:
        return [said for said in self._observations if said.state == UP and said.v]

    @cached_property
    def _reached(self) -> set[tuple[str, str]]:
        return {place for said in self._working for place in _places(said)}

    @cached_property
    def _attachments(self) -> set[tuple[str, str]]:
        return {
            end for said in self._working for end in (_attachment(said), (said.v, said.v_address))
        }


def as_meant(
    observations: Sequence[Observation], source: Source, cabling: Cabling
) -> Sequence[Observation]:
    """The observations, with the links in place of those that hold only `if_known`.

    A link to a network that works without it is left out. It is the stale entry of a dead router.
    """
    if not any(said.if_known or said.state == "lost" for said in observations):
        return observations
    meant = [
        each
        for said in observations
        for each in (_known(said, source, cabling) if said.if_known else [said])
    ]
    listing = Listing(meant)
    return [s for s in meant if not (s.state == "lost" and s.transit and listing.has_network(s))]


def _known(said: Observation, source: Source, cabling: Cabling) -> Iterator[Observation]:
    """What the source has said before of a router's link to a transit network."""

    def attached(node: str) -> list[Claim]:
        claims = (claim for pair in cabling.pairs_at.get(node, ()) for claim in pair.claims)
        return [claim for claim in claims if claim.source is source and claim.said.transit]

    own = [claim for claim in attached(said.u) if claim.said.u == said.u]
    if said.state == UP:
        # If it has lost several neighbours at once, it is more likely itself that is off.
        others = {each.said.u for each in attached(said.v) if each.state == UP} - {said.u}
        own = [claim for claim in own if claim.said.v == said.v and len(others) < 2]
    else:
        own = [claim for claim in own if claim.said.u_address == said.u_address]
    for claim in [each for each in own if each.state == UP] or own[:1]:
        yield claim.said._replace(state=said.state)


def _places(said: Observation) -> Iterable[tuple[str, str]]:
    return ((node, area) for node in (said.u, said.v) for area in said.areas or (BACKBONE,))


def _attachment(said: Observation) -> tuple[str, str]:
    """A router's interface on a transit network. Each part of a split one is `PREFIX@ROUTER`."""
    return said.u, said.u_address or said.v.partition("@")[0]
