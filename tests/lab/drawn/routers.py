"""A world's router as a real one: FRR or BIRD, lldpd, and rsyslog, which logs to the station."""

import json

from tests.lab.drawn import servers
from tests.lab.drawn.agents import Device
from tests.lab.network import DEAD_SECONDS, HELLO_SECONDS, Router
from tests.support.daemon import until
from tests.worlds.world import HOME, STATION

STATION_PORT = "mon0"
_PARENT_AS, _EDGE_AS = 64500, 64501


class DrawnRouter(Device, Router):
    """`plan` is its part of the `world`. All that it logs is also in its own file `log_file`."""

    serves_database = False

    def __init__(self, name, namespace, folder, world):
        super().__init__(name, namespace, folder, list(world.routers).index(name) + 1)
        self.plan, self.cables = world.routers[name], world.cables_at[name]
        self.log_file = folder / "messages"
        assert self.loopback == self.plan.loopback

    def boot(self):
        self._answer_pings(True)
        self._start_rsyslog()
        super().boot()
        if self.serves_database:
            self.serve(*servers.command("databases"))

    def halt(self):
        super().halt()
        self._answer_pings(False)

    def start_routing(self):
        if self.plan.bird:
            (self.folder / "bird.conf").write_text("\n".join(self._bird()))
            (self.folder / "run/bird").mkdir(exist_ok=True)
            (control := self.folder / "run/bird/bird.ctl").unlink(missing_ok=True)
            self._routing = [self.serve("bird", "-f", "-c", self.folder / "bird.conf")]
            until(control.exists)
            return
        self._routing = [self._frr(each) for each in ("zebra", *(f"{p}d" for p in self._protocols))]
        self.configure_frr()

    def configure_frr(self):
        lines = ["log syslog informational", "no zebra nexthop kernel enable"]
        lines += [line for each in self._protocols for line in getattr(self, f"_frr_{each}")()]
        (self.folder / "etc/frr.conf").write_text("\n".join([*lines, ""]))
        self.run("vtysh", "--boot")
        if self.agent_address and "ospf" in self._protocols:
            self.run("vtysh", "-d", "ospfd", "-c", "configure", "-c", "agentx")

    def set_host_name(self, name):
        """The lab goes on calling it by its first name."""
        self.run("hostname", name)
        self.run("lldpcli", "configure", "system", "hostname", name)
        self.host_name = name
        self._rsyslog.terminate()
        self._rsyslog.wait(60)
        self._start_rsyslog()

    def ospf_neighbors(self):
        """How many are in the state Full."""
        if self.plan.bird:
            return self.run("birdc", "show", "ospf", "neighbors").count("Full/")
        listed = json.loads(self.ask("ospfd", "show ip ospf neighbor json")).get("neighbors", {})
        return sum("Full" in each["nbrState"] for group in listed.values() for each in group)

    @property
    def _protocols(self):
        return sorted({cable.protocol for cable in self.cables} - {None})

    def _answer_pings(self, answers):
        self.run("sh", "-c", f"echo {not answers:d} >/proc/sys/net/ipv4/icmp_echo_ignore_all")

    def _flush_routes(self):
        self.run("sh", "-c", "for by in ospf isis bgp bird; do ip route flush proto $by; done")

    def _start_rsyslog(self):
        socket, settings = self.folder / "log", self.folder / "rsyslog.conf"
        settings.write_text(
            'module(load="imuxsock" SysSock.Use="off")\n'
            f'input(type="imuxsock" Socket="{socket}")\n'
            f'action(type="omfile" file="{self.log_file}")\n'
            f'action(type="omfwd" target="{STATION}" action.resumeInterval="1")\n'
        )
        socket.unlink(missing_ok=True)
        self._rsyslog = self.serve("rsyslogd", "-n", "-f", settings, "-iNONE")
        until(socket.exists)

    def _speaking(self, protocol):
        return [(e, e.near(self.name).port) for e in self.cables if e.protocol == protocol]

    def _passive_ports(self):
        """Each with the area in which its prefix is announced."""
        ports = [(port, each.area) for each, port in self._speaking(None) if each.area is not None]
        return [("lo", self.plan.area), *ports, *[(STATION_PORT, 0)] * (self.name == HOME)]

    def _frr_ospf(self):
        lines = ["router ospf", f" ospf router-id {self.loopback}", " log-adjacency-changes"]
        lines += [" timers throttle lsa all 0", " timers lsa min-arrival 0"]
        lines += [" timers throttle spf 0 50 200"]
        lines += [" max-metric router-lsa administrative"] * self.plan.drained
        lines += [f" redistribute {each}" for each in ("isis", "bgp") if self._speaking(each)]
        for port, area in self._passive_ports():
            lines += [f"interface {port}", " ip ospf passive", f" ip ospf area {area}"]
        for cable, port in self._speaking("ospf"):
            settings = [f"hello-interval {HELLO_SECONDS}", f"dead-interval {DEAD_SECONDS}"]
            settings += ["retransmit-interval 1", f"cost {cable.cost}"]
            settings += [] if cable.segment else ["network point-to-point"]
            lines += [f"interface {port}", *(f" ip ospf {each}" for each in settings)]
            lines += [f" ip ospf area {cable.area}"]
        return lines

    def _frr_isis(self):
        [(_, port)] = self._speaking("isis")
        lines = ["router isis 1", " lsp-gen-interval 1", " spf-interval 1", " is-type level-2-only"]
        lines += [f" net 49.0001.{self.plan.system_id}.00", " log-adjacency-changes"]
        lines += ["interface lo", " ip router isis 1", " isis passive"] * bool(self.plan.edge)
        lines += [f"interface {port}", " ip router isis 1", " isis network point-to-point"]
        lines += [f" isis hello-interval {HELLO_SECONDS}"]
        return [*lines, f" isis hello-multiplier {DEAD_SECONDS // HELLO_SECONDS}"]

    def _frr_bgp(self):
        [(cable, _)] = self._speaking("bgp")
        own, other = (_EDGE_AS, _PARENT_AS) if self.plan.edge else (_PARENT_AS, _EDGE_AS)
        peer = f" neighbor {cable.far(self.name).address}"
        lines = [f"router bgp {own}", f" bgp router-id {self.loopback}"]
        lines += [" bgp log-neighbor-changes", " no bgp ebgp-requires-policy"]
        lines += [f"{peer} remote-as {other}", f"{peer} timers {HELLO_SECONDS} {DEAD_SECONDS}"]
        lines += [f"{peer} timers connect 1", " address-family ipv4 unicast"]
        return lines + [f"  network {self.loopback}/32"] * bool(self.plan.edge)

    def _bird(self):
        lines = [f"router id {self.loopback};", "log syslog all;", "protocol device {}"]
        lines += ["protocol kernel { ipv4 { export all; }; }", "protocol ospf v2 ospf2 {"]
        lines += ["debug { events };", *["stub router yes;"] * self.plan.drained]
        timers = f"hello {HELLO_SECONDS}; dead {DEAD_SECONDS}; wait {DEAD_SECONDS}; retransmit 2;"
        for area in sorted(self.plan.areas):
            lines += [f"area {area} {{"]
            passive = (port for port, its_area in self._passive_ports() if its_area == area)
            lines += [f'interface "{port}" {{ stub; }};' for port in passive]
            for cable, port in self._speaking("ospf"):
                kind = f"type {'broadcast' if cable.segment else 'ptp'}; cost {cable.cost};"
                lines += [f'interface "{port}" {{ {kind} {timers} }};'] * (cable.area == area)
            lines += ["};"]
        return [*lines, "}"]
