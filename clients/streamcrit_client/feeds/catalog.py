"""The feeds that do more than parse a file, a URL or a command's output, by their --format.

Any other format needs no row here: see `streamcrit.formats.catalog`.
"""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from streamcrit.formats.context import Reading
from streamcrit.formats.monitoring.ospf import frr
from streamcrit_client.feeds import alertmanager, lldpd, netbox, prometheus, syslog
from streamcrit_client.feeds.job import Job
from streamcrit_client.feeds.polling import Fetch
from streamcrit_client.feeds.reporter import Reporter
from streamcrit_client.listening.address import Address

# Polls would otherwise push what the user typed out of vtysh's history.
_VTYSH = ("vtysh", "--histfile", "/dev/null")


class Feed(NamedTuple):
    # Its name in `streamcrit sources`, unless that is the place that it reads.
    source: str | None = None
    # Asks the API at the job's URL, once for each call of the `Fetch` that it returns.
    api: Callable[[Job, Reading], Fetch] | None = None
    # Runs until it is stopped. It is used if the job has no input, or has --listen or --follow.
    run: Callable[[Job, Reading, Reporter], None] | None = None
    # The program whose output is read if the job has no input.
    command: tuple[str, ...] = ()
    # Where `run` listens without --listen.
    listen: Address | None = None
    # How many seconds `run` waits for a daemon that is away, if its sender would try again.
    patience: float = math.inf
    # The fields of `Job` that only some feeds take, and this one does.
    options: tuple[str, ...] = ()


FEEDS: Mapping[str, Feed] = {
    "alertmanager": Feed(
        source="alertmanager",
        api=alertmanager.api,
        run=alertmanager.run,
        listen=Address("127.0.0.1", 5573),
        patience=2,
        options=("listen", "token_file"),
    ),
    "lldp": Feed(run=lldpd.run, options=("lldpcli",)),
    "netbox": Feed(
        api=netbox.api,
        options=("token_file", "site", "tag", "root_role", "root_tag", "weight_field"),
    ),
    "ospf": Feed(command=(*_VTYSH, "-c", frr.SHOW_ROUTERS, "-c", frr.SHOW_NETWORKS)),
    "prometheus": Feed(api=prometheus.api, options=("token_file", "query")),
    "syslog": Feed(
        source="syslog",
        run=syslog.run,
        listen=Address("127.0.0.1", 5514),
        options=("listen", "follow"),
    ),
    "traps": Feed(source="traps", run=syslog.run_traps, options=("follow",)),
}
