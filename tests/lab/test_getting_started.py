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
REASON = missing()
pytestmark = pytest.mark.skipif(bool(REASON), reason=str(REASON))


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)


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


def follow(router, command, shown):
    """Run a command. Repeat it until the network has caught up and it prints the words `shown`."""
    script = f"cd {router.folder}; PATH={Path(sys.executable).parent}:$PATH\n{command}"
    if command.endswith("&"):
        log = router.folder / "jobs.log"
        router.start("sh", "-c", script.removesuffix("&"), log=log)
        until(lambda: "ready on" in log.read_text(), 500)
        return
    deadline = time.monotonic() + 90
    while (printed := router.run("sh", "-c", script)).split()[: len(shown)] != shown:
        assert time.monotonic() < deadline, f"{command}\n{printed}"
        time.sleep(3)


def test_the_page_leads_to_a_live_map():
    with Network() as network:
        r1, r2, r3, r4 = (network.router(f"r{number}") for number in range(1, 5))
        for a, b in ((r1, r2), (r1, r3), (r2, r3), (r3, r4)):
            network.cable(a, b)
        for router in network.routers:
            configure(router)
        for entry in re.split(r"^\$ ", "".join(blocks("console")), flags=re.MULTILINE)[1:]:
            command, _, shown = entry.partition("\n") if "<<" not in entry else (entry, "", "")
            follow(r1, command, shown.split())
        [url] = re.findall(r"<(http://127\S+)>", PAGE)
        opener = "import urllib.request as u; opener = u.build_opener(u.ProxyHandler({}))"
        fetch = f"{opener}; print(opener.open({url!r}).read())"
        assert "streamcrit" in r1.run(sys.executable, "-c", fetch)
