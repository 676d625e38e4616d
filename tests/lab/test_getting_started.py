"""docs/getting-started.md, followed on real routers with FRR's own start script and timers."""

import re
import shutil
import sys
import time
from pathlib import Path

import pytest

from tests.lab.network import FRR, Network, missing
from tests.support.daemon import until

PAGE = (Path(__file__).parents[2] / "docs/getting-started.md").read_text()
REASON = missing("snmpd")
pytestmark = pytest.mark.skipif(bool(REASON), reason=str(REASON))


BY_SNMP, BY_OSPF = PAGE.split("## The second way in")
COMMUNITY = "lab-only"


def blocks(language, text=BY_OSPF):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def steps(text):
    """Each command of the page, and the words that it prints."""
    for entry in re.split(r"^\$ ", "".join(blocks("console", text)), flags=re.MULTILINE)[1:]:
        command, _, shown = entry.partition("\n") if "<<" not in entry else (entry, "", "")
        yield command, shown.split()


def configure(router):
    """As the page does for r1, with this router's addresses. The page's `apt` has been run."""
    head, loopback, port, _, process = blocks("frr")[0].split("!\n")
    ports = [
        port.replace("eth0", each.name).replace("10.0.1.1/30", each.address)
        for each in router.interfaces
    ]
    text = "!\n".join([head, loopback, *ports, process]).replace("192.0.2.1", router.loopback)
    assert router.name != "r1" or text == blocks("frr")[0]
    for name in ("daemons", "vtysh.conf"):
        shutil.copy(f"/etc/frr/{name}", router.folder / "etc")
    (router.folder / "etc/frr.conf").write_text(text)
    router.ip(*(f"address flush dev {each.name}" for each in router.interfaces))
    router.run("sh", "-ec", blocks("sh")[0].removeprefix("apt install frr\n"))
    assert router.serve(FRR / "frrinit.sh", "start").wait(120) == 0


def answer_snmp(router):
    agentx, settings = router.folder / "run/agentx", router.folder / "snmpd.conf"
    lines = ["master agentx", f"agentXSocket {agentx}", "agentXPerms 777 777"]
    settings.write_text("\n".join([*lines, f"rocommunity {COMMUNITY}", ""]))
    state = f"--persistentDir={router.folder}/run"
    router.serve("snmpd", "-f", "-Lo", "-m", "", "-C", "-c", settings, state)
    until(agentx.exists)
    router.serve("lldpd", "-d", "-x", "-X", agentx, "-m", router.loopback)


def follow(router, folder, command, shown):
    """Run a command. Repeat it until the network has caught up and it prints the words `shown`."""
    script = f"cd {folder}; PATH={Path(sys.executable).parent}:$PATH\n"
    if command.endswith("&"):
        job = router.start("sh", "-c", f"{script}exec {command[:-1]}", log=folder / "log")
        until(lambda: "serving on" in (folder / "log").read_text(), 500)
        return job
    script += f"echo {COMMUNITY} | {command}"
    deadline = time.monotonic() + 120
    while (printed := router.run("sh", "-c", script)).split()[: len(shown)] != shown:
        assert time.monotonic() < deadline, f"{command}\n{printed}"
        time.sleep(3)
    return None


@pytest.fixture(scope="module")
def r1():
    with Network() as network:
        r1, r2, r3, r4 = (network.router(f"r{number}") for number in range(1, 5))
        for a, b in ((r1, r2), (r1, r3), (r2, r3), (r3, r4)):
            network.cable(a, b)
        for router in network.routers:
            configure(router)
            answer_snmp(router)
        yield r1


@pytest.mark.parametrize("way", ["snmp", "ospf"])
def test_the_page_leads_to_a_live_map(r1, way):
    init, start, *rest = steps(BY_SNMP)
    (folder := r1.folder / way).mkdir()
    *first, start = (init, start) if way == "snmp" else steps(BY_OSPF)
    for step in first:
        follow(r1, folder, *step)
    job = follow(r1, folder, *start)
    try:
        for step in rest:
            follow(r1, folder, *step)
        [url] = re.findall(r"<(http://127\S+)>", PAGE)
        opener = "import urllib.request as u; opener = u.build_opener(u.ProxyHandler({}))"
        fetch = f"{opener}; print(opener.open({url!r}).read())"
        assert "streamcrit" in r1.run(sys.executable, "-c", fetch)
    finally:
        job.terminate()
        assert job.wait(120) == 0
