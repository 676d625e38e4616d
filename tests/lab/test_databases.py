"""The databases of real FRR and BIRD routers, in a network with every kind of link."""

import json
import subprocess
import time
from collections import Counter

import pytest

from tests.lab.monitors import ASK_OSPF6, FEED
from tests.lab.network import BirdRouter, Network, missing

REASON = missing("bird")
pytestmark = pytest.mark.skipif(bool(REASON), reason=str(REASON))


def feed(network, router, command=None):
    words = [*FEED, "--format", "ospf", "--aliases", network.aliases, "--dry-run"]
    words += ["--command", command] if command else []
    return subprocess.run(router.command(*words), capture_output=True, text=True)


def comes_to(expected, network, router, command=None):
    """The database settles on these links within a minute. `lost` ones have a question mark."""
    deadline = time.monotonic() + 60
    while True:
        done = feed(network, router, command)
        said = json.loads(done.stdout)["observations"] if done.returncode == 0 else []
        found = [f"{each['u']}-{each['v']}{'?' * ('state' in each)}" for each in said]
        if Counter(found) == Counter(expected.split()):
            return
        assert time.monotonic() < deadline, (command, sorted(found), done.stderr)
        time.sleep(2)


def text_agrees_with_json(network, router):
    """Both are asked again if the database changed between them."""
    text = "vtysh -H /dev/null -c 'show ip ospf database router' -c 'show ip ospf database network'"
    for _ in range(5):
        said = [feed(network, router, command).stdout for command in (None, text)]
        if all(said) and json.loads(said[0]) | {"t": 0} == json.loads(said[1]) | {"t": 0}:
            return
    pytest.fail(str(said))


def test_frr_and_bird_give_the_cabling():
    with Network() as network:
        r1, r2, r3 = (network.router(name) for name in ("r1", "r2", "r3"))
        r4 = network.router("r4", BirdRouter)
        r5, r6, r7 = (network.router(name) for name in ("r5", "r6", "r7"))
        for far, unnumbered in ((r2, False), (r2, False), (r3, True), (r3, True)):
            network.cable(r1, far, unnumbered=unnumbered)
        network.lan("switch", [r2, r3, r4])
        network.cable(r1, r5, area=1)
        network.cable(r4, r5, area=1, broadcast=True)
        bond = network.bond(r2, r6)
        network.cable(r6, r7)
        network.start()

        lan = "r2-{0} r3-{0} r4-{0}"
        cables = "r1-r2 r1-r2 r1-r3 r1-r3 r1-r5 r2-r6 r6-r7"
        version_2 = f"{cables} r4-r5 {lan.format('10.0.5.0/24')}"
        # OSPFv3 has no prefix on that cable, so nothing says that it is one.
        version_3 = f"{cables} r4-192.0.2.5-3 r5-192.0.2.5-3 {lan.format('2001:db8:5::/64')}"
        comes_to(version_2, network, r1)
        text_agrees_with_json(network, r1)
        comes_to(version_2, network, r4, "birdc show ospf state ospf2")
        comes_to(version_3, network, r1, ASK_OSPF6)
        comes_to(version_3, network, r4, "birdc -v show ospf state all ospf3")

        for cable in bond.cables:
            cable.drop(2)
        r3.halt()
        rest = "r1-r2 r1-r2 r1-r5 r4-r5 r2-10.0.5.0/24 r4-10.0.5.0/24"
        comes_to(f"{rest} r6-r7?", network, r1)
        text_agrees_with_json(network, r1)
        comes_to(f"{rest} r6-r7?", network, r4, "birdc show ospf state all ospf2")
        comes_to(rest, network, r4, "birdc show ospf state ospf2")

        r1.run("vtysh", "-H", "/dev/null", "-c", "configure", "-c", "no router ospf")
        failed = feed(network, r1)
        assert failed.returncode and not failed.stdout and "OSPF is not enabled" in failed.stderr
