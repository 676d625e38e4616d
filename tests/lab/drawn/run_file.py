"""A set of feeds as an operator would start it: one file for `streamcrit run`, and no aliases."""

import json

from tests.client.command import COMMAND
from tests.lab.drawn import servers
from tests.lab.drawn.agents import COMMUNITY
from tests.lab.monitors import Feed
from tests.worlds.world import HOME, MANAGEMENT, ROOTS

POLL_SECONDS = 3
# An outage must last this long for a message.
WAIT_SECONDS = 8
# As `ssh` with a short time-out would, this fails when the network does.
_ASK = "timeout 2 bash -c 'cat </dev/tcp/{}/{}'"


class RunFile(Feed):
    """It runs on the station, and asks everything in band."""

    def __init__(self, network, world, feeds, endpoint):
        self.folder = network.folder / f"file-{feeds.name}"
        self.folder.mkdir()
        (self.folder / "snmp.toml").write_text(f'community = "{COMMUNITY}"\n')
        tables = [
            ("[daemon]", {"data": "state", "bind": endpoint}),
            ("[web]", {"listen": "127.0.0.1:0"}),
            *(("[[feed]]", each) for each in _feeds(network, world, feeds)),
        ]
        self._messages = self.folder / "messages.jsonl"
        if feeds.notify:
            self._messages.touch()
            network.station.serve(*servers.command("webhook", self._messages))
            url = f"json://127.0.0.1:{servers.WEBHOOK_PORT}"
            tables += [("[[notify]]", {"url": url, "wait": WAIT_SECONDS})]
        lines = [f"roots = {json.dumps(ROOTS)}"]
        for title, table in tables:
            lines += ["", title, *(f"{key} = {json.dumps(value)}" for key, value in table.items())]
        (file := self.folder / "streamcrit.toml").write_text("\n".join([*lines, ""]))
        super().__init__(network.station, [*COMMAND, "run", file], self.folder / "run.log")

    def messages(self):
        """All that the webhook has been sent."""
        return [json.loads(line) for line in self._messages.read_text().splitlines()]


def _feeds(network, world, feeds):
    yield {
        "format": "snmp",
        "from": [world.devices[HOME]],
        "discover": ["192.0.2.0/24", "10.0.0.0/16"],
        # The management switch has no address in band, and `sources` advises this for it.
        "skip": [MANAGEMENT],
        "credentials": "snmp.toml",
        "every": POLL_SECONDS,
    }
    for name in feeds.databases:
        command = _ASK.format(world.devices[name], servers.DATABASE_PORT)
        yield {"format": "ospf", "command": command, "every": POLL_SECONDS}
    if feeds.log:
        yield {"format": "syslog", "from": str(network.log), "follow": True}
