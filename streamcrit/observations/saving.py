"""The observations as plain lists for a checkpoint. Cables are not stored, but matched again."""

from collections.abc import Mapping
from operator import attrgetter
from typing import Any

from streamcrit.observations.claims import KINDS, Claim, Link, Source, View
from streamcrit.observations.ledger import Ledger, identify
from streamcrit.observations.rows import Rows
from streamcrit.observations.wiring import Wiring
from streamcrit.protocol.reports import Observation

_SOURCE = ("kind", "heard", "every", "error", "rejected", "last_rejected", "listed", "current")
_claim_row = attrgetter("source.name", "said", "state", "stamp", "heard", "in_use", "home")
_link_row = attrgetter("key", "made", "ports", "name", "verdict", "stamp", "up")


def capture(ledger: Ledger, wiring: Wiring, rows: Rows) -> dict[str, Any]:
    sources = ledger.sources.values()
    claims = [claim for source in sources for claim in ledger.claims(source)]
    return {
        "serial": ledger.serial,
        "sources": {each.name: {name: getattr(each, name) for name in _SOURCE} for each in sources},
        "processes": [item for each in sources for item in each.processes.items()],
        "claims": list(map(_claim_row, sorted(claims, key=attrgetter("number")))),
        "pairs": [(ends, list(map(_link_row, pair.links))) for ends, pair in wiring.pairs.items()],
        "watched": list(wiring.ports.at),
        "ambiguous": list(rows.ambiguous.items()),
    }


def restore(saved: Mapping[str, Any], ledger: Ledger, wiring: Wiring, rows: Rows) -> None:
    ledger.serial = saved["serial"]
    rows.ambiguous.update(saved["ambiguous"])
    for node in saved["watched"]:
        wiring.ports.watch(node, ())
    for name, fields in saved["sources"].items():
        ledger.sources[name] = Source(name, **fields)
    for view, process in saved["processes"]:
        ledger.sources[view[0]].processes[View(*view)] = process
    verdicts = []
    for ends, links in saved["pairs"]:
        pair = wiring.pair(ends)
        pair.links = [Link(*link) for link in links]
        verdicts += [(link, (link.verdict, link.stamp, link.up)) for link in pair.links]
        wiring.rematch(pair)
    for name, fields, state, stamp, heard, in_use, home in saved["claims"]:
        source, said = ledger.sources[name], Observation(*fields)
        view, layer = ledger.view(source, said), KINDS[said.evidence].layer
        ledger.keep(
            Claim(source, said, state, stamp, heard, view, layer, in_use, home), *identify(said)
        )
    wiring.settle(0.0)
    wiring.drop_events()
    for link, verdict in verdicts:
        link.verdict, link.stamp, link.up = verdict
