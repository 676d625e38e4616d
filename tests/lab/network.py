"""Real routers in network namespaces, with no link to this machine's own interfaces.

    with Network() as network:
        r1, r2 = network.router("r1"), network.router("r2")
        cable = network.cable(r1, r2)
        network.start()
        r1.run("vtysh", "-c", "show ip ospf neighbor")

Each host has its own name, /run, /etc/frr and /dev/log, so its programs work without options, as on
a real router. The rest of the file system is shared, and through it ipc:// endpoints.
"""

import itertools
import json
import os
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from tests.support.daemon import until

FRR = Path("/usr/lib/frr")
PROGRAMS = ("ip", "tc", "nsenter", "unshare", "ping", "vtysh", FRR / "ospfd", "lldpd", "rsyslogd")
HELLO_SECONDS, DEAD_SECONDS = 1, 3

# It waits for its input to end, which happens however the process that built the network ends.
_JANITOR = """
trap '' HUP INT TERM
spaces=$(cat)
for space in $spaces; do
  while pids=$(ip netns pids $space) && [ -n "$pids" ]; do kill -9 $pids; sleep 0.05; done
  ip netns delete $space
done
rm -rf "$0"
"""
_HOST = """
hostname $1; cd $0; mkdir run etc dev; chown frr etc
mount -t tmpfs tmpfs dev; mknod -m 666 dev/null c 1 3; mknod -m 666 dev/urandom c 1 9
ln -s $0/log dev/log; touch etc/vtysh.conf; install -d -o frr run/frr
mount --bind dev /dev; mount --bind run /run; mount --bind etc /etc/frr
mount -t tmpfs tmpfs /var/tmp; [ ! -e /etc/resolv.conf ] || mount --bind /dev/null /etc/resolv.conf
cd /proc/sys/net; echo 0 >ipv6/conf/default/accept_dad; echo 0 >ipv4/conf/all/rp_filter
echo 0 >ipv4/conf/default/rp_filter; ip link set lo up
echo ready; exec sleep infinity
"""
# On a busy machine, a router that waits for the processor misses its hellos.
_URGENT = ("nice", "-n", "-15")


def missing(*more):
    """Why no network can be built here, or None. `more` are further programs that are needed."""
    if os.geteuid() != 0:
        return "network namespaces need root"
    if absent := [str(each) for each in (*PROGRAMS, *more) if not shutil.which(each)]:
        return f"not installed: {', '.join(absent)}"
    if subprocess.run(["unshare", "--net", "--mount", "true"], capture_output=True).returncode:
        return "this machine allows no network namespaces"
    return None


class Host:
    def __init__(self, name, namespace, folder):
        self.name, self.namespace, self.folder = name, namespace, folder
        self.host_name, self._ports = name, itertools.count()
        folder.mkdir()
        subprocess.run(["ip", "netns", "add", namespace], check=True)
        enter = ["ip", "netns", "exec", namespace, "unshare", "--mount", "--uts"]
        self._holder = subprocess.Popen(
            [*enter, "sh", "-ec", _HOST, folder, name], stdout=subprocess.PIPE
        )
        with self._holder.stdout as output:
            assert output.readline() == b"ready\n", f"{name} could not be set up"

    def __repr__(self):
        return self.name

    def command(self, *words):
        """The command line that runs `words` on this host."""
        enter = ["nsenter", "--target", self._holder.pid, "--net", "--mount", "--uts"]
        return [str(word) for word in (*enter, *words)]

    def run(self, *words):
        """What a command prints. It must succeed."""
        done = subprocess.run(self.command(*words), capture_output=True, text=True, timeout=120)
        assert done.returncode == 0, f"{self}: {words}: {done.stdout}{done.stderr}"
        return done.stdout

    def ip(self, *lines):
        commands = "\n".join(lines).encode()
        subprocess.run(["ip", "-n", self.namespace, "-batch", "-"], input=commands, check=True)

    def start(self, *words, log):
        """Start a program that stays in the foreground, in a session of its own like a service."""
        with log.open("a") as out:
            streams = {"stdin": subprocess.DEVNULL, "stdout": out, "stderr": out}
            return subprocess.Popen(self.command(*words), start_new_session=True, **streams)

    def serve(self, *words):
        """The same for a server that must keep time. Its output goes to the file `out`."""
        return self.start(*_URGENT, *words, log=self.folder / "out")

    def new_port(self):
        return f"eth{next(self._ports)}"

    def _signal(self, number):
        listed = subprocess.check_output(["ip", "netns", "pids", self.namespace])
        pids = {int(pid) for pid in listed.split()} - {self._holder.pid}
        for pid in pids:
            with suppress(ProcessLookupError):
                os.kill(pid, number)
        return pids

    def freeze(self):
        """Stop every process, so that none lives to see another one die."""
        self._signal(signal.SIGSTOP)

    def kill_all(self):
        self.freeze()
        while self._signal(signal.SIGKILL):
            time.sleep(0.01)

    def start_lldpd(self):
        settings = self.folder / "lldpd.conf"
        settings.write_text(
            f"configure system hostname {self.host_name}\n"
            f"configure lldp tx-interval {HELLO_SECONDS}\n"
        )
        (self.folder / "run/lldpd.socket").unlink(missing_ok=True)
        self._lldpd = self.serve("lldpd", "-d", "-I", "eth*,mgmt0", "-O", settings)
        until((self.folder / "run/lldpd.socket").exists)

    def stop_lldpd(self):
        self._lldpd.terminate()
        self._lldpd.wait(60)

    def lldp_ports(self):
        """The ports that have a neighbour."""
        lines = self.run("lldpcli", "-f", "keyvalue", "show", "neighbors", "summary").split("\n")
        return {line.split(".")[1] for line in lines if line.startswith("lldp.")}


@dataclass(frozen=True)
class Interface:
    """Where a router speaks OSPF."""

    name: str
    address: str
    area: int
    broadcast: bool


class Router(Host):
    """FRR with OSPFv2 and OSPFv3, and lldpd. Its router id is its `loopback` address."""

    def __init__(self, name, namespace, folder, number):
        super().__init__(name, namespace, folder)
        self.loopback, self.loopback6 = f"192.0.2.{number}", f"2001:db8::{number}"
        self.interfaces = []
        self._routing = []
        self.ip(f"address add {self.loopback}/32 dev lo", f"address add {self.loopback6} dev lo")

    def add_interface(self, name, address, *, area=0, broadcast=False):
        self.interfaces.append(Interface(name, address, area, broadcast))
        self.ip(f"address add {address} dev {name}")

    def boot(self):
        self._forward(1)
        self.start_lldpd()
        self.start_routing()

    def shut_down(self):
        """As `poweroff` does: the daemons say goodbye."""
        self.stop_routing()
        self.stop_lldpd()
        self.halt()

    def halt(self):
        """Every process dies without a word. The ports keep their carrier."""
        self.kill_all()
        self._forward(0)
        self._flush_routes()

    def start_routing(self):
        """As FRR's start script does: first the daemons, and then their common configuration."""
        # With the kernel's next-hop objects, zebra's routes are rejected after a port flaps.
        lines = ["log syslog informational", "no zebra nexthop kernel enable"]
        (self.folder / "etc/frr.conf").write_text(
            "\n".join(lines + self._ospf() + self._ospf6()) + "\n"
        )
        self._routing = [self._frr(daemon) for daemon in ("zebra", "ospfd", "ospf6d")]
        self.run("vtysh", "--boot")

    def stop_routing(self, number=signal.SIGTERM):
        for daemon in reversed(self._routing):
            daemon.send_signal(number)
            daemon.wait(60)
        self._flush_routes()

    def ask(self, daemon, command):
        """What vtysh would print, at a hundredth of the cost of starting it."""
        with socket.socket(socket.AF_UNIX) as line:
            line.settimeout(60)
            line.connect(str(self.folder / f"run/frr/{daemon}.vty"))
            line.sendall(command.encode() + b"\0")
            answer = b""
            while answer[-4:-1] != b"\0\0\0":
                if not (part := line.recv(1 << 16)):
                    raise ConnectionResetError(f"{daemon} of {self} hung up")
                answer += part
        return answer[:-4].decode()

    def adjacencies(self):
        """For OSPFv2 and for OSPFv3, the interfaces that have a neighbour in the state Full."""
        listed = json.loads(self.ask("ospfd", "show ip ospf neighbor json")).get("neighbors", {})
        version_2 = [each for neighbors in listed.values() for each in neighbors]
        version_3 = json.loads(self.ask("ospf6d", "show ipv6 ospf6 neighbor json"))["neighbors"]
        return (
            {each["ifaceName"].split(":")[0] for each in version_2 if "Full" in each["nbrState"]},
            {each["interfaceName"] for each in version_3 if each["state"] == "Full"},
        )

    def _frr(self, daemon):
        line = self.folder / f"run/frr/{daemon}.vty"
        line.unlink(missing_ok=True)
        process = self.serve(FRR / daemon, "--vty_port", "0")
        until(line.exists)
        return process

    def _ospf(self):
        lines = ["router ospf", f" ospf router-id {self.loopback}", " timers throttle lsa all 0"]
        lines += [*_PROCESS, "exit", "interface lo", f" ip ospf area {self._home_area()}"]
        for each in self.interfaces:
            lines += [f"interface {each.name}", *_timers("ip ospf", each)]
            lines += [f" ip ospf area {each.area}"]
        return lines

    def _ospf6(self):
        lines = ["router ospf6", f" ospf6 router-id {self.loopback}"]
        lines += [*_PROCESS, "exit", "interface lo", f" ipv6 ospf6 area {self._home_area()}"]
        for each in self.interfaces:
            lines += [f"interface {each.name}", *_timers("ipv6 ospf6", each)]
            lines += [f" ipv6 ospf6 area {each.area}"]
        return lines

    def _home_area(self):
        return min(each.area for each in self.interfaces)

    def _forward(self, value):
        switches = "/proc/sys/net/ipv4/ip_forward /proc/sys/net/ipv6/conf/all/forwarding"
        self.run("sh", "-c", f"echo {value} | tee {switches}")

    def _flush_routes(self):
        self.run("sh", "-c", "ip route flush proto ospf; ip -6 route flush proto ospf")


_PROCESS = (" log-adjacency-changes", " timers lsa min-arrival 0", " timers throttle spf 0 50 200")


def _timers(prefix, interface):
    settings = [f"hello-interval {HELLO_SECONDS}", f"dead-interval {DEAD_SECONDS}"]
    settings += ["retransmit-interval 1"]
    settings += [] if interface.broadcast else ["network point-to-point"]
    return [f" {prefix} {each}" for each in settings]


class BirdRouter(Router):
    """The same with BIRD. Its protocols are `ospf2` and `ospf3`."""

    def start_routing(self):
        lines = [f"router id {self.loopback};", "protocol device {}"]
        for version, family in ((2, "ipv4"), (3, "ipv6")):
            lines += [f"protocol kernel {{ {family} {{ export all; }}; }}"]
            lines += [f"protocol ospf v{version} ospf{version} {{"]
            for area in sorted({each.area for each in self.interfaces}):
                lines += [f"area {area} {{"]
                lines += ['interface "lo" { stub; };'] if area == self._home_area() else []
                lines += [_bird(each) for each in self.interfaces if each.area == area]
                lines += ["};"]
            lines += ["}"]
        (self.folder / "bird.conf").write_text("\n".join(lines))
        (self.folder / "run/bird").mkdir(exist_ok=True)
        self._routing = [self.serve("bird", "-f", "-c", self.folder / "bird.conf")]


def _bird(interface):
    kind = "broadcast" if interface.broadcast else "ptp"
    timers = f"hello {HELLO_SECONDS}; dead {DEAD_SECONDS}; wait {DEAD_SECONDS}; retransmit 2;"
    return f'interface "{interface.name}" {{ type {kind}; {timers} }};'


@dataclass(eq=False)
class Cable:
    a: Host
    a_port: str
    b: Host
    b_port: str
    bond: "Bond | None" = None
    carrier: bool = False
    dropping: int = 0

    def __repr__(self):
        return f"{self.a}:{self.a_port}-{self.b}:{self.b_port}"

    @property
    def ends(self):
        return (self.a, self.a_port), (self.b, self.b_port)

    @property
    def works(self):
        return self.carrier and not self.dropping

    def carry(self, carrier):
        """Plug it in, or pull it."""
        self.carrier = carrier
        for host, port in self.ends:
            host.ip(f"link set {port} {'up' if carrier else 'down'}")
        if self.bond:
            self.bond.fail_over()

    def drop(self, directions):
        """Lose every frame in 0, 1 or 2 directions, while the ports keep their carrier."""
        self.dropping = directions
        for number, (host, port) in enumerate(self.ends):
            queue = "blackhole" if number < directions else "pfifo"
            host.run("tc", "qdisc", "replace", "dev", port, "root", queue)
        if self.bond:
            self.bond.fail_over()


@dataclass(eq=False)
class Bond:
    """Cables that carry one adjacency, which lasts while any of them works.

    Not every kernel has the bonding driver. So each end has a bridge that holds one working member,
    as a bond in active-backup mode does, and lldpd speaks on all the members.
    """

    name: str
    cables: list[Cable]
    active: Cable | None = None

    def fail_over(self):
        former = self.active
        self.active = max(self.cables, key=lambda each: (each.works, each.carrier, each is former))
        if self.active is not former:
            for host, port in self.active.ends:
                host.ip(f"link set {port} master {self.name}")
            for host, port in former.ends if former else ():
                host.ip(f"link set {port} nomaster")


class Network:
    """Once started, all routers log to the file `log`, through rsyslog on the host `station`.

    `aliases` is a file with the addresses of each router.
    """

    def __enter__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="streamcrit-lab-"))
        self.folder.chmod(0o755)
        self.log, self.aliases = self.folder / "routers.log", self.folder / "aliases.txt"
        self.routers, self.switches, self.cables = [], [], []
        self._prefix = f"lab-{secrets.token_hex(4)}"
        self._subnets = itertools.count(1)
        self._janitor = subprocess.Popen(
            ["sh", "-c", _JANITOR, self.folder],
            stdin=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        self.station = self.host(Host, "station")
        return self

    def __exit__(self, *_):
        self._janitor.communicate()

    def router(self, name, kind=Router):
        self.routers.append(self.host(kind, name, len(self.routers) + 1))
        return self.routers[-1]

    def cable(self, a, b, *, length=30, unnumbered=False, **ospf):
        """A cable with a subnet of its own. `ospf` may give an `area`, and `broadcast`."""
        cable, subnet = self._wire(a, b), next(self._subnets)
        for number, (router, port) in enumerate(cable.ends, 1):
            own = f"{router.loopback}/32" if unnumbered else f"10.0.{subnet}.{number}/{length}"
            router.add_interface(port, own, **ospf)
        return cable

    def bond(self, a, b):
        subnet = next(self._subnets)
        bond = Bond(f"bond{subnet}", [self._wire(a, b), self._wire(a, b)])
        for side, router in enumerate((a, b)):
            _bridge(router, bond.name)
            router.add_interface(bond.name, f"10.0.{subnet}.{side + 1}/30")
        for cable in bond.cables:
            cable.bond = bond
        bond.fail_over()
        return bond

    def lan(self, name, routers, area=0):
        """A switch that speaks LLDP, and a /24 of the broadcast type. Returns its cables."""
        switch, subnet = self.host(Host, name), next(self._subnets)
        self.switches.append(switch)
        _bridge(switch, "lan")
        cables = [self._wire(router, switch) for router in routers]
        for number, cable in enumerate(cables, 1):
            switch.ip(f"link set {cable.b_port} master lan")
            address = f"10.0.{subnet}.{number}/24"
            cable.a.add_interface(cable.a_port, address, area=area, broadcast=True)
            cable.a.ip(f"address add 2001:db8:{subnet}::{number}/64 dev {cable.a_port}")
        return cables

    def start(self):
        """Start the daemons. The routers take some seconds more to find each other."""
        lines = []
        for router in self.routers:
            addresses = [each.address.partition("/")[0] for each in router.interfaces]
            lines.append(" ".join([router.name, *dict.fromkeys([router.loopback, *addresses])]))
        self.aliases.write_text("\n".join([*lines, ""]))
        self.start_rsyslog()
        for switch in self.switches:
            switch.start_lldpd()
        for router in self.routers:
            router.boot()

    def start_rsyslog(self):
        lines = [f'global(workDirectory="{self.folder}")']
        lines += ['module(load="imuxsock" SysSock.Use="off")']
        for router in self.routers:
            lines += [f'input(type="imuxsock" Socket="{router.folder}/log" HostName="{router}")']
        settings = self.folder / "rsyslog.conf"
        settings.write_text("\n".join([*lines, f"*.* {self.log}", ""]))
        self.log.touch()
        self._rsyslog = self.station.serve("rsyslogd", "-n", "-f", settings, "-iNONE")
        until(lambda: all((router.folder / "log").exists() for router in self.routers))

    def rotate_log(self):
        """As logrotate does: rename the file, make a new one, and tell rsyslog."""
        self.log.rename(self.log.with_suffix(".log.1"))
        self.log.touch()
        self._rsyslog.send_signal(signal.SIGHUP)

    def pings(self, *, ipv6=False):
        """The ordered pairs of routers of which the first gets an answer from the second."""
        at = {each.loopback6 if ipv6 else each.loopback: each for each in self.routers}
        script = "for to; do ping -nqc1 -W1 -I $0 $to >/dev/null 2>&1 && echo $to & done; wait"
        asking = {
            router: subprocess.Popen(
                router.command("sh", "-c", script, own, *at.keys() - {own}),
                stdout=subprocess.PIPE,
                text=True,
            )
            for own, router in at.items()
        }
        return {(a, at[to]) for a, ping in asking.items() for to in ping.communicate()[0].split()}

    def host(self, kind, name, *more):
        namespace = f"{self._prefix}-{name}"
        self._janitor.stdin.write(f"{namespace}\n".encode())
        self._janitor.stdin.flush()
        return kind(name, namespace, self.folder / name, *more)

    def _wire(self, a, b):
        cable = Cable(a, a.new_port(), b, b.new_port())
        a.ip(f"link add name {cable.a_port} type veth peer name {cable.b_port} netns {b.namespace}")
        cable.carry(True)
        self.cables.append(cable)
        return cable


def _bridge(host, name):
    """With an address of its own, which it keeps when its ports change."""
    own = (b"\2" + secrets.token_bytes(5)).hex(":")
    host.ip(f"link add name {name} address {own} up type bridge mcast_snooping 0")
