"""A device that can be asked by SNMP: snmpd, with lldpd and FRR's ospfd as its subagents."""

from pathlib import Path

from tests.lab.network import FRR, Host
from tests.support.daemon import until

COMMUNITY = "drawn-world"
_AGENTX = "/run/agentx"


def lacks_ospf_mib():
    found = any(Path("/usr/lib").glob("*/frr/modules/ospfd_snmp.so"))
    return None if found else "not installed: frr-snmp"


class Device(Host):
    """It has an agent once it is given an `agent_address`, which LLDP then announces."""

    agent_address = None

    def start_lldpd(self):
        if self.agent_address:
            self._start_snmpd()
        super().start_lldpd()

    def serve(self, *words):
        if self.agent_address and words[0] == "lldpd":
            words = (*words, "-x", "-X", _AGENTX, "-m", self.agent_address)
        elif self.agent_address and words[0] == FRR / "ospfd":
            (settings := self.folder / "etc/snmp").mkdir(exist_ok=True)
            (settings / "frr.conf").write_text(f"agentXSocket {_AGENTX}\n")
            words = ("env", "SNMPCONFPATH=/etc/frr/snmp", "MIBS=", *words, "-M", "snmp")
        return super().serve(*words)

    def _start_snmpd(self):
        lines = ["master agentx", f"agentXSocket {_AGENTX}", "agentXPerms 777 777"]
        lines += [f"rocommunity {COMMUNITY}", "dontLogTCPWrappersConnects yes"]
        (settings := self.folder / "snmpd.conf").write_text("\n".join([*lines, ""]))
        (socket := self.folder / _AGENTX[1:]).unlink(missing_ok=True)
        self.serve("snmpd", "-f", "-Lo", "-m", "", "-C", "-c", settings, "--persistentDir=/run")
        until(socket.exists)
