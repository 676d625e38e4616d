"""The observations as plain lists for a checkpoint. Cables are not stored, but matched again."""

from collections.abc import Mapping, Sequence
from operator import attrgetter
from typing import Any

from streamcrit.observations.claims import Claim, Link, Source, Stamp, View
from streamcrit.observations.devices import Death
from streamcrit.observations.evidence import DOWN, KINDS, UP, WITHDRAWN
from streamcrit.observations.ledger import Ledger, implied_node
from streamcrit.observations.removals import Removal
from streamcrit.observations.routing import NO_ROUTE
from streamcrit.observations.rows import Rows
from streamcrit.observations.wiring import Wiring
from streamcrit.protocol.reports import Observation

_SOURCE = ("kind", "node", "heard", "worked", "every", "error", "rejected", "last_rejected")
_SOURCE_ROW = (*_SOURCE, "polled", "listed")
# Later formats add to the ends of these rows.
_CLAIM = ("in_use", "link_key", "polled", "in_sight", "last_up")
_LINK = ("key", "made", "ports", "name", "verdict", "stamp", "up", "failed", "idle")
_claim_row = attrgetter("source.name", "said", "state", "stamp", "heard", *_CLAIM)
_link_row = attrgetter(*_LINK)


def capture(ledger: Ledger, wiring: Wiring, rows: Rows) -> dict[str, Any]:
    sources, cabling = ledger.sources.values(), wiring.cabling
    claims = [claim for source in sources for claim in source.all_claims()]
    return {
        "serial": ledger.serial,
        "sources": {s.name: {name: getattr(s, name) for name in _SOURCE_ROW} for s in sources},
        "processes": [item for each in sources for item in each.processes.items()],
        "claims": list(map(_claim_row, sorted(claims, key=attrgetter("number")))),
        "pairs": [(ends, list(map(_link_row, pair.links))) for ends, pair in cabling.pairs.items()],
        "overruled": [(ends, pair.counts) for ends, pair in cabling.pairs.items() if pair.counts],
        "watched": list(cabling.ports.at),
        "adopted": list(cabling.watched),
        "shared_ports": list(cabling.segments.shared.items()),
        "ambiguous": list(rows.ambiguous.items()),
        "removed": list(ledger.removals.of.items()),
        "dead": dict(wiring.devices.dead),
        "suspects": list(wiring.inquest.suspects),
        "due": sorted(wiring.inquest.due),
        "returned": list(wiring.inquest.returned),
        "reviewed": wiring.reviewed,
        "outdated": wiring.outdated,
        "surplus": list(wiring.surplus),
        "names": [dict(each) for each in _name_tables(wiring)],
    }


def restore(saved: Mapping[str, Any], ledger: Ledger, wiring: Wiring, rows: Rows) -> None:
    saved = saved if "reviewed" in saved else _upgraded(saved)
    wiring.outdated, wiring.surplus = saved["outdated"], list(saved["surplus"])
    cabling = wiring.cabling
    ledger.serial = saved["serial"]
    ledger.removals.of = {ends: Removal(*removal) for ends, removal in saved["removed"]}
    rows.ambiguous.update(saved["ambiguous"])
    cabling.watched.update(dict.fromkeys(saved["adopted"]))
    cabling.segments.shared.update(saved["shared_ports"])
    for node in saved["watched"]:
        cabling.ports.watch(node, ())
    for name, fields in saved["sources"].items():
        source = ledger.sources[name] = Source(name, **{**fields, "node": ""})
        wiring.hear(source, fields["node"])
    for view, process in saved["processes"]:
        ledger.sources[view[0]].processes[View(*view)] = process
    for ends, links in saved["pairs"]:
        pair = cabling.pair(ends)
        pair.links = [Link(*row) for row in links]
        for link in pair.links:
            link.stamp = link.stamp and Stamp(*link.stamp)
        wiring.rerouting.unused.update((link, pair) for link in pair.links if link.idle == NO_ROUTE)
        cabling.rematch(pair)
    for ends, counts in saved["overruled"]:
        cabling.pairs[ends].counts = counts
    for name, fields, state, stamp, heard, *rest in saved["claims"]:
        source, said = ledger.sources[name], Observation(*fields)
        view, layer = ledger.view(source, said), KINDS[said.evidence].layer
        more = dict(zip(_CLAIM, rest, strict=True))
        claim = Claim(source, said, view, layer, state, Stamp(*stamp), heard, **more)
        # Two spellings of a port that an earlier release told apart may be one now.
        ledger.keep_newer(claim)
    _restore_names(saved.get("names"), wiring)
    wiring.inquest.returned = dict.fromkeys(saved["returned"])
    wiring.devices.dead = {node: Death(*death) for node, death in saved["dead"].items()}
    wiring.inquest.suspects, wiring.reviewed = dict.fromkeys(saved["suspects"]), saved["reviewed"]
    if wiring.outdated:
        cabling.load(
            claim.said for source in ledger.sources.values() for claim in source.all_claims()
        )
    wiring.resume()
    wiring.inquest.due = set(saved.get("due", ()))


def _name_tables(wiring: Wiring) -> tuple[dict[str, str], ...]:
    names = wiring.names
    return names.node_of, names.lapsed, names.switches, wiring.switches.candidates


def _restore_names(saved: Sequence[Mapping[str, str]] | None, wiring: Wiring) -> None:
    """If none were stored, the next report works them out from the claims."""
    if saved:
        for table, entries in zip(_name_tables(wiring), saved, strict=True):
            table.update(entries)
        wiring.names.restore(saved[0])
    if saved and not wiring.outdated:
        wiring.names.stale, wiring.switches.stale = set(), set()


def _upgraded(saved: Mapping[str, Any]) -> dict[str, Any]:
    """What format 2 stored, in today's terms. Its graph stays as it was until the next report."""
    sources: dict[str, dict[str, Any]] = {}
    for name, fields in saved["sources"].items():
        node, worked = implied_node(name, fields["kind"]), fields["listed"]
        known = {field: fields[field] for field in _SOURCE_ROW if field in fields}
        sources[name] = known | {"node": node, "worked": worked, "polled": worked}
    claims = []
    for name, said, state, stamp, heard, in_use, key in saved["claims"]:
        polled, in_sight = sources[name]["listed"] > 0, True
        if state == "lost":
            in_sight = not sources[name]["node"]
            state, stamp = (WITHDRAWN, stamp) if in_sight else (UP, (0.0, 0, False))
        last_up = stamp[0] if state == DOWN and in_use else 0.0
        claims.append((name, said, state, stamp, heard, in_use, key, polled, in_sight, last_up))
    lists = ("overruled", "adopted", "shared_ports", "removed", "suspects", "returned", "surplus")
    added = {**dict.fromkeys(lists, ()), "dead": {}, "reviewed": 0.0, "outdated": bool(sources)}
    return {**saved, **added, "sources": sources, "claims": claims}
