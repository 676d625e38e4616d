"""A small network with NetBox's awkward cases, entered through its REST API."""

import urllib3

# What `build` makes, as (u, port, v, port): whether it works, and its risks.
PANELS = {"panel:pp-north", "panel:pp-mid", "site:Middle"}
LINKS = {
    ("core1", "eth1", "core2", "eth1"): (True, set()),
    ("core1", "eth2", "core2", "eth2"): (True, set()),
    ("core1", "eth3", "edge (North)", "eth1"): (False, set()),
    ("core2", "eth3", "edge (North)", "eth2"): (False, set()),
    ("core1", "eth4", "edge (North)", "eth3"): (True, PANELS),
    ("core2", "eth4", "edge (North)", "eth4"): (True, PANELS),
    ("core1", "eth5", "edge (South)", "eth1"): (True, {"circuit:Telco/C-1"}),
    ("core2", "eth5", "edge (South)", "eth2"): (False, {"circuit:Telco/C-2"}),
    ("core1", "eth6", "VPN", ""): (True, {"circuit:Telco/C-3"}),
    ("core2", "eth6", "host", "eth1"): (True, set()),
    ("core2", "eth6", "host", "eth2"): (True, set()),
    ("edge (South)", "wlan0", "host", "wlan0"): (True, set()),
    ("edge (South)", "eth3", "spare", "eth1"): (True, set()),
    ("core1", "eth8", "host", "eth3"): (False, set()),
    ("core2", "eth8", "host", "eth4"): (False, {"panel:pp-off"}),
    ("core1", "eth9", "stack1", "eth1"): (True, set()),
    ("core1", "eth10", "stack1", "eth2"): (True, set()),
    ("stack1", "", "stack2", ""): (True, set()),
    ("stack2", "", "stack3", ""): (True, set()),
    ("stack1", "", "stack3", ""): (True, set()),
    ("host", "eth5", "stack3", "eth1:1"): (False, set()),
    ("host", "eth6", "stack3", "eth1:2"): (False, set()),
}


class Campus:
    def __init__(self, url, token):
        self._url, self._headers = url, {"Authorization": f"Bearer {token}"}
        self.ports, self.devices, self.cables = {}, {}, {}

    def request(self, method, path, fields=None):
        url = f"{self._url}/api/{path}/"
        reply = urllib3.request(method, url, json=fields, headers=self._headers, timeout=300)
        assert reply.status < 300, reply.data
        return reply.json() if reply.data else None

    def add(self, path, **fields):
        return self.request("POST", path, fields)["id"]

    def named(self, path, name, **fields):
        return self.add(path, name=name, slug=name.lower(), **fields)

    def build(self):
        field = {"name": "customers", "type": "integer", "object_types": ["dcim.device"]}
        self.add("extras/custom-fields", **field)
        self._sites = {
            name: self.named("dcim/sites", name) for name in ("North", "Middle", "South")
        }
        self._add_devices()
        port, cable = self._port, self._cable
        cable("first", port("core1", "eth1"), port("core2", "eth1"))
        cable("second", port("core1", "eth2"), port("core2", "eth2"))
        cable("planned", port("core1", "eth3"), port("north", "eth1"), status="planned")
        cable("disabled", port("core2", "eth3"), port("north", "eth2", enabled=False))
        cable("management", port("core1", "mgmt0", mgmt_only=True), port("north", "eth9"))
        cable("to a spare", port("south", "eth3"), port("spare", "eth1"))
        lanes = port("host", "eth1") + port("host", "eth2")
        cable("breakout", port("core2", "eth6"), lanes, profile="breakout-1c2p-2c1p")
        cable("power", self._part("power-port", "core1", "PSU0"), self._outlet())
        lag = port("core1", "bond0", type="lag", enabled=False)[0]["object_id"]
        cable("in a disabled LAG", port("core1", "eth8", lag=lag), port("host", "eth3"))
        pair = port("core1", "eth9") + port("core1", "eth10")
        cable("two at each end", pair, port("stack1", "eth1") + port("stack1", "eth2"))
        parent = port("stack3", "eth1", enabled=False, channels=2)
        for number in (1, 2):
            port("stack3", f"eth1:{number}", parent=parent[0]["object_id"], channel_id=number)
        lanes = port("host", "eth5") + port("host", "eth6")
        cable("of a disabled parent", parent, lanes, profile="breakout-1c2p-2c1p")
        self._add_panels()
        self._add_circuits()
        a, b = (port(each, "wlan0", type="ieee802.11ac") for each in ("south", "host"))
        ends = {"interface_a": a[0]["object_id"], "interface_b": b[0]["object_id"]}
        self.add("wireless/wireless-links", **ends)

    def _add_devices(self):
        maker = self.named("dcim/manufacturers", "Maker")
        model = self.add("dcim/device-types", manufacturer=maker, model="Box", slug="box")
        core, other = (self.named("dcim/device-roles", name) for name in ("Core", "Other"))
        child = self.named("dcim/device-roles", "Spine", parent=core)
        stack = self.add("dcim/virtual-chassis", name="stack")
        tagged = {"tags": [self.named("extras/tags", "Backbone")]}
        for key, site, more in [
            ("core1", "North", {"role": core, **tagged}),
            ("core2", "North", {"role": child, **tagged}),
            ("north", "North", {"name": "edge", "custom_fields": {"customers": 40}}),
            ("south", "South", {"name": "edge", "custom_fields": {"customers": 7}, **tagged}),
            ("host", "North", {}),
            ("spare", "South", {"status": "offline"}),
            ("pp-north", "North", {}),
            ("pp-mid", "Middle", {}),
            ("pp-off", "North", {"status": "offline"}),
            *((f"stack{n}", "North", {"virtual_chassis": stack, "vc_position": n}) for n in "123"),
        ]:
            fields = {"name": key, "device_type": model, "role": other, "site": self._sites[site]}
            self.devices[key] = self.add("dcim/devices", **fields | more)

    def _add_panels(self):
        rears, fronts = [], {}
        for panel in ("pp-north", "pp-mid"):
            rears.append(self._part("rear-port", panel, "Rear", type="mpo", positions=4))
            for number in (1, 2, 3):
                behind = {"position": 1, "rear_port": rears[-1][0]["object_id"]}
                fields = {"type": "lc", "rear_ports": [behind | {"rear_port_position": number}]}
                fronts[panel, number] = self._part("front-port", panel, f"Port {number}", **fields)
        self._cable("trunk", *rears)
        for number, far in ((1, "eth3"), (2, "eth4")):
            self._cable("patch", self._port(f"core{number}", "eth4"), fronts["pp-north", number])
            self._cable("patch", fronts["pp-mid", number], self._port("north", far))
        self._cable("dead end", self._port("core1", "eth7"), fronts["pp-north", 3])
        rear = self._part("rear-port", "pp-off", "Rear 1", type="lc")
        behind = [{"position": 1, "rear_port": rear[0]["object_id"], "rear_port_position": 1}]
        front = self._part("front-port", "pp-off", "Front 1", type="lc", rear_ports=behind)
        self._cable("to an offline panel", self._port("core2", "eth8"), front)
        self._cable("from an offline panel", rear, self._port("host", "eth4"))

    def _add_circuits(self):
        provider = self.named("circuits/providers", "Telco")
        common = {"provider": provider, "type": self.named("circuits/circuit-types", "Line")}
        vpn = self.add("circuits/provider-networks", provider=provider, name="VPN")

        def end(circuit, side, kind, place):
            fields = {"term_side": side, "termination_type": kind, "termination_id": place}
            number = self.add("circuits/circuit-terminations", circuit=circuit, **fields)
            return [{"object_type": "circuits.circuittermination", "object_id": number}]

        for number, status in ((1, "active"), (2, "offline")):
            circuit = self.add("circuits/circuits", cid=f"C-{number}", status=status, **common)
            a = end(circuit, "A", "dcim.site", self._sites["North"])
            z = end(circuit, "Z", "dcim.site", self._sites["South"])
            self._cable("tail", self._port(f"core{number}", "eth5"), a)
            self._cable("tail", z, self._port("south", f"eth{number}"))
        circuit = self.add("circuits/circuits", cid="C-3", **common)
        end(circuit, "Z", "circuits.providernetwork", vpn)
        a = end(circuit, "A", "dcim.site", self._sites["North"])
        self._cable("tail", self._port("core1", "eth6"), a)

    def _part(self, kind, device, name, **fields):
        number = self.add(f"dcim/{kind}s", device=self.devices[device], name=name, **fields)
        self.ports[device, name] = number
        return [{"object_type": f"dcim.{kind.replace('-', '')}", "object_id": number}]

    def _port(self, device, name, **fields):
        return self._part("interface", device, name, **{"type": "10gbase-x-sfpp"} | fields)

    def _outlet(self):
        return self._part("power-outlet", "spare", "Outlet 1")

    def _cable(self, label, a, b, **fields):
        ends = {"a_terminations": a, "b_terminations": b}
        self.cables[label] = self.add("dcim/cables", label=label, **ends, **fields)
