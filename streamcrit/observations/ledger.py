"""What each source has said: reports in, changes of claims out.

A claim changes only when its source says something new. An observation that is older than what the
source has said since is stale, so a log may be read twice.
"""

from collections.abc import Collection, Hashable
from operator import attrgetter

from streamcrit.formats.text.ports import reduce_port
from streamcrit.observations import topologies
from streamcrit.observations.claims import Claim, Source, Stamp, View, ends_of
from streamcrit.observations.evidence import (
    ALERT_SECONDS,
    DEVICE,
    DOWN,
    FORGOTTEN,
    KINDS,
    UNSEEN,
    UP,
    WITHDRAWN,
)
from streamcrit.observations.removals import Removals
from streamcrit.observations.wiring import Wiring
from streamcrit.protocol.reports import Observation, Report
from streamcrit.protocol.values import show

# The most claims about one pair of nodes. Matching takes time by the square of this.
PAIR_CLAIMS = 1024
# All that an observation says besides its state, its times and the process that wrote it.
_subject = attrgetter(
    *(name for name in Observation._fields if name not in ("state", "process", "t", "since"))
)

# An observation's observer, and what it has in common with later ones of the same thing.
Identity = tuple[str, Hashable]


def identify(said: Observation) -> Identity:
    evidence = said.evidence
    observer = said.u if KINDS[evidence].first_hand else ""
    if said.id:
        return observer, (evidence, said.id)
    if observer and said.u_port and not said.v_port:
        return observer, (evidence, said.protocol, said.key, reduce_port(said.u_port), said.v)
    near = said.u, reduce_port(said.u_port) or said.u_address
    far = said.v, reduce_port(said.v_port) or ("" if said.u_port else said.v_address)
    if not observer and said.v and said.v < said.u:
        near, far = far, near
    return observer, (evidence, said.protocol, said.key, *near, *far)


def implied_node(name: str, kind: str) -> str:
    """The feeds of 0.2.0 tell their node only by their names: `lldp:r1`, `ospf6:VRF:r1`."""
    program, _, rest = name.partition(":")
    if kind == "ospf" and program in ("ospf", "ospf6"):
        return rest.rpartition(":")[2]
    return rest if kind == program == "lldp" else ""


class Ledger:
    def __init__(self, wiring: Wiring) -> None:
        self.sources: dict[str, Source] = {}
        self.removals = Removals()
        self.serial = self.size = self.stale = 0
        self._wiring = wiring
        self._views: dict[tuple[str, ...], View] = {}
        # How many observations have been passed over, for whatever reason.
        self._passed_over = 0

    def find(self, source: str, said: Observation) -> Claim | None:
        observer, identity = identify(said)
        known = self.sources.get(source)
        return known.claims.get(observer, {}).get(identity) if known else None

    def hear(self, report: Report, made: float, now: float) -> Source:
        """Note that a source has reported, whatever it said."""
        if (source := self.sources.get(report.source)) is None:
            source = self.sources[report.source] = Source(report.source)
        source.kind = report.kind or source.kind
        source.heard, source.error = now, report.error
        source.worked = source.worked if report.error else max(source.worked, made)
        # A log that is read once into a running feed's source does not make that feed optional.
        source.every = report.every or source.every
        node = report.node or source.node or implied_node(source.name, source.kind)
        self._wiring.hear(source, self._wiring.names.node(node))
        if report.rejected:
            self.reject(source, report.fault or "see the feed's log", report.rejected)
        return source

    def reject(self, source: Source, cause: str, count: int = 1) -> None:
        source.rejected += count
        source.last_rejected = cause

    def record(self, source: Source, said: Observation, t: float, ttl: float | None) -> None:
        """Record news."""
        self.serial += 1
        source.listing = None
        if said.process and not (said.v or said.u_port):
            self._is_running(source, said, t)  # It only tells which process runs.
        elif not said.process or self._is_running(source, said, t):
            for each in topologies.as_meant([said], source, self._wiring.cabling):
                self._record(source, each, identify(each), t, ttl, polled=False)

    def replace(self, source: Source, report: Report, t: float) -> None:
        """Record a full report, and what it lacks."""
        if t < source.listed:
            self.stale += 1
            return
        if not report.repeated:
            self._replace(source, report, t)
        if report.is_whole:
            source.listed = t
        # A restart is told as a full report of one observer, with nothing in it.
        if report.is_whole or report.observations or report.fault:
            source.polled = max(source.polled, t)

    def forget(self, name: str) -> None:
        if source := self.sources.pop(name, None):
            for claim in list(source.all_claims()):
                self.drop(claim)
            self._wiring.hear(source, "")

    def set_clock_back(self, now: float) -> None:
        for source in self.sources.values():
            for name in ("heard", "worked", "polled", "listed"):
                setattr(source, name, min(getattr(source, name), now))
            for view, (process, t) in source.processes.items():
                source.processes[view] = process, min(t, now)
        claims = (claim for source in self.sources.values() for claim in source.all_claims())
        for claim in (*claims, *self._wiring.cabling.segments.derived()):
            claim.heard, claim.last_up = min(claim.heard, now), min(claim.last_up, now)
            claim.stamp = claim.stamp._replace(t=min(claim.stamp.t, now))
        for ends, removal in self.removals.of.items():
            self.removals.of[ends] = removal._replace(t=min(removal.t, now))

    def keep(self, claim: Claim, observer: str, identity: Hashable) -> None:
        claim.source.claims.setdefault(observer, {})[identity] = claim
        self.size += 1
        self._wiring.add(claim)

    def keep_newer(self, claim: Claim) -> None:
        """Keep a claim, unless its source has a later one about the same thing."""
        if twin := self.find(claim.source.name, claim.said):
            if (twin.heard, twin.state == UP) > (claim.heard, claim.state == UP):
                return
            self.drop(twin)
        if claim.said.u != claim.said.v:
            self.keep(claim, *identify(claim.said))

    def rename(self, old: str, new: str) -> None:
        """In all but the claims."""
        self.removals.rename(old, new)
        for source in self.sources.values():
            if source.node == old:
                self._wiring.hear(source, new)
            for view in [each for each in source.processes if each.observer == old]:
                process, moved = source.processes.pop(view), view._replace(observer=new)
                known = source.processes.get(moved, process)
                source.processes[moved] = max(known, process, key=lambda each: each[1])

    def forget_predecessors(self, source: Source, now: float) -> None:
        """A feed is named after its node, as in `lldp:r1`, and so leaves a quiet twin behind."""

        def unnamed(feed: Source) -> str:
            program, _, host = feed.name.rpartition(":")
            return f"{program}:" if self._wiring.names.node(host) == feed.node else feed.name

        for other in list(self._wiring.devices.feeds.get(source.node, ())):
            if other is not source and other.is_quiet(now) and unnamed(other) == unnamed(source):
                self.forget(other.name)

    def drop(self, claim: Claim) -> None:
        observer, identity = identify(claim.said)
        del claim.source.claims[observer][identity]
        claim.source.listing = None
        self.size -= 1
        self._wiring.discard(claim)

    def view(self, source: Source, said: Observation) -> View:
        """One object for each view, however many claims it has."""
        observer = said.u if KINDS[said.evidence].first_hand else ""
        parts = source.name, observer, said.evidence, said.protocol
        if (view := self._views.get(parts)) is None:
            view = self._views[parts] = View(*parts)
        return view

    def _replace(self, source: Source, report: Report, t: float) -> None:
        self.serial += 1
        passed_over = self._passed_over
        listed: dict[Identity, Observation] = {}
        for said in topologies.as_meant(report.observations, source, self._wiring.cabling):
            # Of two entries for one thing, any up link counts, and any firing alert.
            prevails = (said.state == UP) != (said.evidence == "alert")
            if listed.setdefault(identity := identify(said), said) is not said and prevails:
                listed[identity] = said
        observers = [report.observer] if report.observer else source.claims.keys()
        # What a malformed observation was about is unknown, so nothing may count as missing.
        missing = [
            claim
            for observer in (() if report.fault else observers)
            for identity, claim in source.claims.get(observer, {}).items()
            if (observer, identity) not in listed and report.protocol in ("", claim.view.protocol)
        ]
        # These first, or a port whose neighbour was replaced would seem to have had two at once.
        self._miss(missing, t, listed.values())
        for identity, said in listed.items():
            self._record(source, said, identity, t, report.ttl, polled=True)
        changed = any(claim.stamp.arrival == self.serial for claim in missing)
        whole = report.is_whole and passed_over == self._passed_over
        # What holds only `if_known` may mean something else after the changes that it brought.
        whole = whole and not (changed and any(said.if_known for said in report.observations))
        source.listing = report.observations if whole else None

    def _record(
        self,
        source: Source,
        said: Observation,
        identity: Identity,
        t: float,
        ttl: float | None,
        *,
        polled: bool,
    ) -> None:
        claims = source.claims.get(identity[0])
        claim = claims.get(identity[1]) if claims else None
        dated = said.since is not None and not polled
        if t < source.listed or (claim and (t < claim.heard or (dated and _is_old(said, claim)))):
            self.stale += 1
            self._passed_over += 1
            return
        if claim is None:
            claim = self._new_claim(source, said, t, polled)
            if not self._may_keep(claim):
                self._passed_over += 1
                return
            self.keep(claim, *identity)
        elif said.state == "lost":
            self._restate(claim, said)
            self._lose_sight(claim)
        else:
            if (said.evidence == "alert" and t - claim.heard >= ALERT_SECONDS) or (
                polled and not claim.polled
            ):
                self._wiring.touch(claim)
            self._restate(claim, said)
            self._set(claim, said.state, t)
            claim.polled = claim.polled or polled
        if ttl and said.state == UP:
            self._wiring.touch(claim, ttl)

    def _new_claim(self, source: Source, said: Observation, t: float, polled: bool) -> Claim:
        state = UP if said.state == "lost" else said.state
        view, layer = self.view(source, said), KINDS[said.evidence].layer
        claim = Claim(
            source, said, view, layer, state, Stamp(t, self.serial, state != UP), t, polled
        )
        claim.in_use = not (polled and said.evidence == "port" and state == DOWN)
        if said.state == "lost":
            # Nobody has seen it work, so whatever else is said of it is newer.
            claim.in_sight, claim.stamp, claim.heard = False, Stamp(0.0, 0, False), 0.0
        return claim

    def _may_keep(self, claim: Claim) -> bool:
        if not self._has_room(claim.source, claim.said):
            return False
        return not self.removals.of or claim.layer == DEVICE or self.removals.admit(claim)

    def _has_room(self, source: Source, said: Observation) -> bool:
        if said.u == said.v:
            return False
        pair = self._wiring.cabling.pairs.get(ends_of(said))
        if pair and len(pair.claims) >= PAIR_CLAIMS:
            ends = f"{show(said.u)} and {show(said.v)}"
            self.reject(source, f"{ends} have {PAIR_CLAIMS} observations, which is the limit")
            self._passed_over += 1
            return False
        return True

    def _restate(self, claim: Claim, said: Observation) -> None:
        """Take over a new observation's names. A farewell may lack them, and renames nothing."""
        known = claim.said
        if _subject(said) == _subject(known):
            if said.since is not None or known.since is not None:
                claim.said = said
            return
        renames = said.state == UP or not KINDS[said.evidence].first_hand or not said.id
        if renames and said.v == known.v and said.id and not said.v_port:
            said = said._replace(v_port=known.v_port)
        if renames and (ends_of(said) == ends_of(known) or self._has_room(claim.source, said)):
            self._wiring.discard(claim)
            claim.said, claim.view = said, self.view(claim.source, said)
            self._wiring.add(claim)

    def _set(self, claim: Claim, state: str, t: float) -> None:
        """Its source has seen it in this state. To see a route again is news, as a port is not."""
        state = DOWN if (state, claim.state) == (WITHDRAWN, DOWN) else state
        if state != claim.state or not claim.in_sight:
            if claim.state == UP and state != UP:
                claim.last_up = claim.vouched
            if state != claim.state or claim.view.evidence != "port":
                claim.stamp, claim.in_use = Stamp(t, self.serial, state != UP), True
            claim.state, claim.in_sight = state, True
            self._wiring.touch(claim)
        claim.heard = t

    def _lose_sight(self, claim: Claim) -> None:
        if claim.in_sight:
            claim.heard, claim.in_sight = claim.vouched, False
            self._wiring.touch(claim)

    def _miss(self, claims: list[Claim], t: float, listed: Collection[Observation] = ()) -> None:
        """A full report lacks these claims, or the process that made them has ended."""
        topology = topologies.Listing(listed)
        for claim in claims:
            if t < claim.heard:
                self.stale += 1
                self._passed_over += 1
            elif (fate := _fate(claim, topology)) == FORGOTTEN:
                self.drop(claim)
            elif fate == UNSEEN:
                self._lose_sight(claim)
            else:
                self._set(claim, fate, t)

    def _is_running(self, source: Source, said: Observation, t: float) -> bool:
        """Whether a line is of the router's present process. A new one withdraws all of the old."""
        view = self.view(source, said)
        process, last = source.processes.get(view, (said.process, t))
        if process != said.process:
            if t < last:
                self.stale += 1
                return False
            claims = source.claims.get(view.observer, {}).values()
            self._miss([claim for claim in claims if claim.view is view], t)
            self.serial += 1
        source.processes[view] = said.process, max(t, last)
        return True


def _fate(claim: Claim, topology: topologies.Listing) -> str:
    """What becomes of a claim that is missing. A poll has seen it go, but a restart has not."""
    evidence = claim.view.evidence
    if evidence == "topology":
        return topology.fate(claim)
    restarted = evidence in ("adjacency", "bgp") and not claim.polled
    return WITHDRAWN if restarted else KINDS[evidence].if_missing


def _is_old(said: Observation, claim: Claim) -> bool:
    """Whether an alert is about an outage that has ended, as when a peer repeats it late."""
    known = claim.said
    if said.since is None or known.since is None:
        return False
    return said.since < known.since or (said.since == known.since and known.state == UP)
