"""Rounds of pings, to the addresses that the user listed and to known ones in their prefixes."""

from ipaddress import ip_address
from typing import NoReturn

from streamcrit.formats.context import Reading
from streamcrit.formats.monitoring.aliases import Aliases
from streamcrit.formats.monitoring.log_messages import is_address
from streamcrit.formats.monitoring.ping import IPAddress, Scope, answers
from streamcrit.protocol.events import Event
from streamcrit_client.feeds.icmp import TRIES, Pinger
from streamcrit_client.feeds.job import Job
from streamcrit_client.feeds.polling import poll
from streamcrit_client.feeds.reporter import Reporter

_EVERY_SECONDS = 10.0
_RATE = 500.0
# The least and the most that a try waits for replies.
_PATIENCE_SECONDS = 0.3, 1.0


def run(job: Job, reading: Reading, reporter: Reporter, rate: float = _RATE) -> NoReturn:
    scope, every = Scope(job.targets), job.every or _EVERY_SECONDS
    least, most = _PATIENCE_SECONDS
    pinger = Pinger(rate, min(max(every / (TRIES + 1), least), most))

    def one_round() -> list[Event]:
        known = known_addresses(job, reading) if scope.prefixes else {}
        nodes = {a: known.get(a) or reading.node_name(str(a)) for a in scope.select(known)}
        if not nodes:
            cause = "no known node has an address in these prefixes; list them in --aliases"
            raise reading.error(None, cause)
        report = answers(nodes, pinger.ping(list(nodes)), reading)
        # A round is at its slowest in an outage, when the feed must not be taken for quiet.
        if (longest := pinger.longest_round(len(nodes))) > every:
            text = f"a round may take {longest:.1f} s, which is more than --every; see --rate"
            reading.note("slow", None, text)
            report["every"] = longest
        return [report]

    poll(one_round, every, reporter)


def known_addresses(job: Job, reading: Reading) -> dict[IPAddress, str]:
    """The node of each address that is in the alias file, or names a node in the daemon."""
    names = sorted(job.daemon_nodes.names()) if job.daemon_nodes else []
    if isinstance(aliases := reading.options.rename, Aliases):
        names += aliases.names
    return {ip_address(name): reading.node_name(name) for name in names if is_address(name)}
