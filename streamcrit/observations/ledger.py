"""What each source has said: reports in, changes of claims out.

A claim changes only when its source says something new. An observation that is older than what the
source has said since is stale, so a log may be read twice.
"""

from collections.abc import Hashable, Iterable, Iterator
from operator import attrgetter

from streamcrit.formats.text.ports import reduce_port
from streamcrit.observations.claims import ALERT_SECONDS, KINDS, Claim, Source, View
from streamcrit.observations.wiring import Wiring, ends_of
from streamcrit.protocol.reports import Observation, Report
from streamcrit.protocol.values import show

# The most claims about one pair of nodes. Matching takes time by the square of this.
PAIR_CLAIMS = 1024
# All that an observation says besides its state, its times and the process that wrote it.
_subject = attrgetter(
    *(name for name in Observation._fields if name not in ("state", "process", "t", "since"))
)


def identify(said: Observation) -> tuple[str, Hashable]:
    """An observation's observer, and what it has in common with later ones of the same thing."""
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


class Ledger:
    def __init__(self, wiring: Wiring) -> None:
        self.sources: dict[str, Source] = {}
        # The sources that report a topology.
        self.mappers: dict[Source, None] = {}
        self.serial = self.size = self.stale = 0
        self._wiring = wiring
        self._views: dict[tuple[str, ...], View] = {}

    def claims(self, source: Source) -> Iterator[Claim]:
        return (claim for each in source.claims.values() for claim in each.values())

    def find(self, source: str, said: Observation) -> Claim | None:
        observer, identity = identify(said)
        known = self.sources.get(source)
        return known.claims.get(observer, {}).get(identity) if known else None

    def hear(self, report: Report, now: float) -> Source:
        """Note that a source has reported, whatever it said."""
        if (source := self.sources.get(report.source)) is None:
            source = self.sources[report.source] = Source(report.source)
        source.kind = report.kind or source.kind
        source.heard, source.error = now, report.error
        # A log that is read once into a running feed's source does not make that feed optional.
        source.every = report.every or source.every
        if report.rejected:
            self.reject(source, report.fault or "see the feed's log", report.rejected)
        return source

    def reject(self, source: Source, cause: str, count: int = 1) -> None:
        source.rejected += count
        source.last_rejected = cause

    def record(self, source: Source, said: Observation, t: float, ttl: float | None) -> None:
        self.serial += 1
        source.listing = None
        if said.process and not (said.v or said.u_port):
            self._is_running(source, said, t)  # It only tells which process runs.
        elif not said.process or self._is_running(source, said, t):
            self._record(source, said, identify(said), t, ttl, False)

    def replace(self, source: Source, report: Report, t: float) -> None:
        """Record a full report, and withdraw what it lacks."""
        if t < source.listed:
            self.stale += 1
            return
        if report.repeated:
            source.listed = t
            return
        self.serial += 1
        refused = self.stale + source.rejected
        listed: dict[tuple[str, Hashable], Observation] = {}
        for said in report.observations:
            # Of two entries for one thing, any up link counts, and any firing alert.
            prevails = (said.state == "up") != (said.evidence == "alert")
            if listed.setdefault(identity := identify(said), said) is not said and prevails:
                listed[identity] = said
        for identity, said in listed.items():
            self._record(source, said, identity, t, report.ttl, True)
        missing = [
            claim
            for observer in ([report.observer] if report.observer else source.claims)
            for identity, claim in source.claims.get(observer, {}).items()
            if (observer, identity) not in listed and report.protocol in ("", claim.view.protocol)
        ]
        self._withdraw(missing, t, (said for said in listed.values() if said.state == "up"))
        whole = report.is_whole and refused == self.stale + source.rejected
        source.listing = report.observations if whole else None
        if report.is_whole:
            source.listed = t

    def forget(self, name: str) -> None:
        if source := self.sources.get(name):
            for claim in list(self.claims(source)):
                self.drop(claim)
            del self.sources[name]
            self.mappers.pop(source, None)

    def set_clock_back(self, now: float) -> None:
        for source in self.sources.values():
            source.heard, source.listed = min(source.heard, now), min(source.listed, now)
            for view, (process, t) in source.processes.items():
                source.processes[view] = process, min(t, now)
            for claim in self.claims(source):
                claim.heard = min(claim.heard, now)
                claim.stamp = min(claim.stamp[0], now), *claim.stamp[1:]

    def keep(self, claim: Claim, observer: str, identity: Hashable) -> None:
        claim.source.claims.setdefault(observer, {})[identity] = claim
        self.size += 1
        if claim.view.evidence == "topology":
            self.mappers[claim.source] = None
        self._wiring.add(claim)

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

    def _record(
        self,
        source: Source,
        said: Observation,
        key: tuple[str, Hashable],
        t: float,
        ttl: float | None,
        full: bool,
    ) -> None:
        claims = source.claims.get(key[0])
        claim = claims.get(key[1]) if claims else None
        dated = said.since is not None and not full
        if t < source.listed or (claim and (t < claim.heard or (dated and _is_old(said, claim)))):
            self.stale += 1
            return
        if claim is None:
            if not self._has_room(source, said):
                return
            stamp = t, self.serial, said.state != "up"
            view, layer = self.view(source, said), KINDS[said.evidence].layer
            claim = Claim(source, said, said.state, stamp, t, view, layer)
            claim.in_use = not (full and said.evidence == "port" and stamp[2])
            self.keep(claim, *key)
        else:
            if said.evidence == "alert" and t - claim.heard >= ALERT_SECONDS:
                self._wiring.touch(claim)
            claim.heard = t
            self._restate(claim, said)
            self._set(claim, said.state, t)
        if ttl and said.state == "up":
            self._wiring.touch(claim, ttl)

    def _has_room(self, source: Source, said: Observation) -> bool:
        if said.u == said.v:
            return False
        pair = self._wiring.pairs.get(ends_of(said))
        if pair and len(pair.claims) >= PAIR_CLAIMS:
            ends = f"{show(said.u)} and {show(said.v)}"
            self.reject(source, f"{ends} have {PAIR_CLAIMS} observations, which is the limit")
            return False
        return True

    def _restate(self, claim: Claim, said: Observation) -> None:
        """Take over a new observation's names. A farewell may lack them, and renames nothing."""
        known = claim.said
        if _subject(said) == _subject(known):
            if said.since is not None or known.since is not None:
                claim.said = said
            return
        renames = said.state == "up" or not KINDS[said.evidence].first_hand or not said.id
        if renames and said.v == known.v and said.id and not said.v_port:
            said = said._replace(v_port=known.v_port)
        if renames and (ends_of(said) == ends_of(known) or self._has_room(claim.source, said)):
            self._wiring.discard(claim)
            claim.said, claim.view = said, self.view(claim.source, said)
            self._wiring.add(claim)

    def _set(self, claim: Claim, state: str, t: float) -> None:
        if state != claim.state:
            claim.state, claim.stamp = state, (t, self.serial, state != "up")
            claim.in_use = True
            self._wiring.touch(claim)

    def _withdraw(self, claims: list[Claim], t: float, working: Iterable[Observation] = ()) -> None:
        in_sight = {node for said in working for node in said[:2]} if claims else set()
        for claim in claims:
            evidence = claim.view.evidence
            if t < claim.heard:
                self.stale += 1
                continue
            claim.heard = t
            if evidence == "inventory":
                self.drop(claim)
            elif evidence == "alert":
                self._set(claim, "up", t)
            elif evidence == "port":
                pass  # A port that a poll lacks is unknown, and not down.
            elif evidence != "topology" or not in_sight.isdisjoint(claim.said[:2]):
                self._set(claim, "down", t)
            elif claim.state == "up":
                # A router that is cut off, or has just started, knows nothing of the far side.
                self._set(claim, "lost", t)

    def _is_running(self, source: Source, said: Observation, t: float) -> bool:
        """Whether a line is of the router's present process. A new one withdraws all of the old."""
        view = self.view(source, said)
        process, last = source.processes.get(view, (said.process, t))
        if process != said.process:
            if t < last:
                self.stale += 1
                return False
            claims = source.claims.get(view.observer, {}).values()
            self._withdraw([claim for claim in claims if claim.view is view], t)
            self.serial += 1
        source.processes[view] = said.process, max(t, last)
        return True


def _is_old(said: Observation, claim: Claim) -> bool:
    """Whether an alert is about an outage that has ended, as when a peer repeats it late."""
    known = claim.said
    if said.since is None or known.since is None:
        return False
    return said.since < known.since or (said.since == known.since and known.state == "up")
