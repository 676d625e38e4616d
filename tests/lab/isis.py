"""A router of the lab that speaks IS-IS in place of OSPF."""

from tests.lab.network import DEAD_SECONDS, HELLO_SECONDS, Router


class IsisRouter(Router):
    """Set `levels` and `area` before it starts. `more` are further lines for `router isis`.

    The first router on a LAN is its designated one.
    """

    levels, area, more = "level-2-only", 1, ()

    def start_routing(self):
        system = self.loopback.rpartition(".")[2].zfill(4)
        lines = ["no zebra nexthop kernel enable", "router isis lab", f" is-type {self.levels}"]
        lines += [" lsp-gen-interval 1", " spf-interval 1", *self.more]
        lines += [f" net 49.{self.area:04}.0000.0000.{system}.00", "exit"]
        lines += ["interface lo", " ip router isis lab", " isis passive"]
        for each in self.interfaces:
            lines += [f"interface {each.name}", " ip router isis lab"]
            lines += [] if each.broadcast else [" isis network point-to-point"]
            lines += [f" isis hello-interval {HELLO_SECONDS}", " isis csnp-interval 1"]
            lines += [f" isis priority {100 - int(system)}"]
            lines += [f" isis hello-multiplier {DEAD_SECONDS // HELLO_SECONDS}"]
        (self.folder / "etc/frr.conf").write_text("\n".join([*lines, ""]))
        self._routing = [self._frr(daemon) for daemon in ("zebra", "isisd")]
        self.run("vtysh", "--boot")

    def configure(self, line):
        self.run("vtysh", "-H", "/dev/null", "-c", "configure", "-c", "router isis lab", "-c", line)
