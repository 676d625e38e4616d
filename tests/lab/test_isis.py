"""What the IS-IS database of a real FRR router says, against ping."""

import json
import subprocess
import time

import pytest

from streamcrit import Engine
from streamcrit.formats.read import FormatError, ReadOptions, read_events
from tests.lab.isis import IsisRouter
from tests.lab.monitors import FEED
from tests.lab.network import FRR, Network, missing

REASON = missing(FRR / "isisd")
pytestmark = pytest.mark.skipif(bool(REASON), reason=str(REASON))


class Watch:
    """An engine that is fed one router's database, and has that router or another as its root."""

    def __init__(self, network, asked, root):
        self.network, self.asked, self.root, self.engine = network, asked, root, Engine()

    def unserved(self):
        path = self.network.folder / "database.txt"
        commands = ("show isis database detail", "show isis hostname")
        path.write_text("".join(self.asked.ask("isisd", command) for command in commands))
        try:
            for events in read_events(path, ReadOptions(root=(self.root.name,))):
                self.engine.apply(events, match=True)
        except FormatError as error:
            return error
        rows = self.engine.answer({"op": "topology"})["nodes"]
        outages = self.engine.answer({"op": "outages"})["outages"]
        routers = {router.name for router in self.network.routers}
        absent = routers - {row["node"] for row in rows}
        return routers & {node for outage in outages for node in outage["nodes"]} | absent


def comes_to(expected, *watches):
    """Within a minute and a half, ping and every engine find just these routers without service."""
    network, deadline = watches[0].network, time.monotonic() + 90
    while True:
        found = [watch.unserved() for watch in watches]
        if all(each == set(expected.split()) for each in found) or time.monotonic() > deadline:
            pings = network.pings()
            for root in {watch.root for watch in watches}:
                others = (each for each in network.routers if each is not root)
                found.append({each.name for each in others if (root, each) not in pings})
            if all(each == set(expected.split()) for each in found):
                return
        assert time.monotonic() < deadline, found
        time.sleep(1)


def test_both_levels_a_lan_overload_and_a_cut():
    """r5 and r6 are on level 1, r1 and r2 on both levels, and the others on level 2."""
    with Network() as network:
        r1, r2, r3, r4, r5, r6, r7 = (network.router(f"r{n}", IsisRouter) for n in range(1, 8))
        r1.levels = r2.levels = "level-1-2"
        r5.levels = r6.levels = "level-1"
        r3.area = r4.area = r7.area = 2
        # FRR passes no routes from level 1 to level 2, so r1 announces one that covers its area.
        r1.ip("route add blackhole 192.0.2.4/30")
        r1.more = (" redistribute ipv4 kernel level-2",)
        lan = network.lan("switch", [r1, r2, r3])
        twins = [network.cable(r1, r2), network.cable(r1, r2)]
        uplink = network.cable(r3, r4, broadcast=True)
        network.cable(r4, r7)
        network.cable(r1, r5)
        network.cable(r5, r6)
        network.start()
        watches = [Watch(network, r1, root) for root in (r1, r2, r3)]
        comes_to("", *watches)

        words = r1.command(*FEED, "--format", "isis", "--dry-run")
        said = json.loads(subprocess.check_output(words))
        assert (said["source"], said["node"], said["full"]) == ("isis:lab:r1", "r1", True)
        cabling = "r1-r2 r1-r2 r3-r4 r4-r7 r1-r5 r5-r6 r1-{0} r2-{0} r3-{0}".format("10.0.1.0/24")
        found = sorted(f"{each['u']}-{each['v']}" for each in said["observations"])
        assert found == sorted(cabling.split())

        for router in (r4, r5):
            router.configure("set-overload-bit")
        comes_to("r6 r7", *watches)
        for router in (r4, r5):
            router.configure("no set-overload-bit")
        comes_to("", *watches)

        uplink.drop(2)
        twins[0].carry(False)
        comes_to("r4 r7", *watches)
        # FRR 8.4's isisd may crash if a port on a LAN loses its carrier. Cut off in silence, it
        # finds no other way to the LAN's routers. So r2 loses its last cable at the same time.
        lan[1].drop(2)
        twins[1].drop(2)
        comes_to("r2 r4 r7", watches[0], watches[2])
