"""Compares streamcrit's answers with the truth, for the simulator and the lab alike.

    judge.begin(step, now)     before the step; asks `impact` what will happen
    judge.hear(reports)        whatever reaches the daemon
    judge.sample(now)          now and then, for false outages that pass
    judge.verdict(now)         once the feeds have had their time

Only a device that the feeds have named can be expected in an answer. With SNMP that is every
device, and the map must have nothing twice. A hub is no device. A root whose routing has stopped
can ping itself and nobody else, so it may be listed or not.
"""

import json
from collections import Counter, defaultdict
from dataclasses import dataclass, field

from tests.worlds.truth import State
from tests.worlds.world import MANAGEMENT, ROOTS

RIGHT, BLIND, DOUBTED, SILENT = "right", "blind", "doubted", "SILENT"


@dataclass
class Verdict:
    """Each of the `errors` is a topic, a text, and whether its reply had `doubts`.

    A step is `blind` if the station's gateway is dead, or something served is out of its sight.
    `one_cause` is None unless a device died with two links in sight.
    """

    blind: bool
    healthy: bool
    has_doubts: bool
    errors: list[tuple[str, str, bool]] = field(default_factory=list)
    false_outage: bool = False
    one_cause: bool | None = None
    evidence: dict = field(default_factory=dict)

    @property
    def grade(self):
        if not all(doubted for _, _, doubted in self.errors):
            return SILENT
        return BLIND if self.blind else DOUBTED if self.errors else RIGHT

    @property
    def flaws(self):
        """All that counts against it, in a word or two each."""
        found = [topic if doubted else f"{topic}, silent" for topic, _, doubted in self.errors]
        found += ["false outage"] * self.false_outage
        found += ["not the one cause"] * (self.one_cause is False)
        return found + ["needless doubt"] * (self.healthy and self.has_doubts)

    def __str__(self):
        lines = [f"{self.grade}: {'; '.join(self.flaws)}".removesuffix(": ")]
        lines += [f"  {topic}: {text}" for topic, text, _ in self.errors]
        if self.flaws:
            lines += [f"  {key} = {json.dumps(value)}" for key, value in self.evidence.items()]
        return "\n".join(lines)


class Judge:
    def __init__(self, world, feeds, ask, detection):
        """`ask` answers a request. The feeds need `detection` seconds to see a change."""
        self._world, self._feeds, self._ask, self._detection = world, feeds, ask, detection
        self._state, self._named = State(world), set(world.devices if feeds.snmp else ())
        self._segments = {each.prefix: name for name, each in world.segments.items()}
        for each in world.cables if feeds.snmp else ():
            if each.segment:
                self._segments[f"segment at {each.a.node} {each.a.port}"] = each.segment.name
        # For each cable, what has kept it down since it was last seen to work.
        self._blame = defaultdict(set)
        # Who has logged the loss of whom in this step.
        self._logged = set()
        # The devices that have been out, and not in the station's sight since.
        self._last_seen_out = set()

    def hear(self, reports):
        for report in reports:
            for each in report.get("observations", ()):
                self._named.update((each["u"], each.get("v")))
                if report.get("kind") == "syslog" and each.get("state") == "down":
                    self._logged.add((each["u"], each.get("v")))

    def begin(self, step, now):
        """Returns the states during the step and after it, which differ in a reboot."""
        self._step, self._began, self._before = step, now, self._state
        self._during = self._before.after(begins=step.begins) if step.begins else self._before
        self._state = self._during.after(ends=step.ends) if step.ends else self._during
        self._logged, self._listed_since, self._lasting = set(), {}, {}
        self._prediction = step.begins and self._predict(step.begins.target)
        self._last_seen_out |= self._world.devices.keys() - self._during.served
        self._last_seen_out -= self._state.in_sight
        self._either = set(ROOTS) - self._state.routing - self._state.dead
        self._named_before = self._named & self._world.devices.keys()
        for cable in self._world.cables:
            if culprits := {cable, *cable.nodes} & self._state.faults.keys():
                self._blame[cable] |= culprits
            elif (
                not self._before.in_sight.isdisjoint(cable.nodes) and cable in self._before.carrying
            ):
                self._blame.pop(cable, None)
        return self._during, self._state

    def sample(self, now):
        """Returns whether a false outage is showing."""
        reply = self._outages()
        untouched = self._before.served & self._during.served & self._state.served
        untouched -= set(ROOTS) - self._before.routing
        listed = self._falsely_out(reply, untouched)
        self._listed_since = {name: self._listed_since.get(name, now) for name in listed}
        if lasting := [
            n for n, since in self._listed_since.items() if now - since > self._detection
        ]:
            self._lasting = {"nodes": sorted(lasting), "at": now, "reply": reply}
        return bool(listed)

    def verdict(self, now):
        """It changes nothing, so the lab may ask until the answer is right."""
        state, reply = self._state, self._outages()
        doubts = bool(reply.get("doubts"))
        unseen = state.served - state.in_sight - self._either
        blind = not state.in_sight or bool(unseen & self._named)
        verdict = Verdict(blind, not state.faults, doubts)
        verdict.evidence = {
            "faults": [str(each) for each in state.faults.values()],
            "unserved": sorted(self._world.devices.keys() - state.served),
            "out of sight": sorted(unseen),
            "never named": sorted(self._world.devices.keys() - self._named),
            "outages": reply,
        }
        if self._lasting:
            verdict.evidence["false outage"] = self._lasting
        verdict.false_outage = bool(self._falsely_out(reply, state.served) or self._lasting)
        if blind:
            errors = [] if doubts else [("blind", "it cannot know, and does not say so")]
        else:
            errors = list(self._wrong_devices(reply)) or list(self._wrong_causes(reply))
            errors = errors or list(self._wrong_incidents(reply, now, verdict.evidence))
            if self._must_be_the_cause():
                verdict.one_cause = self._is_the_one_cause(reply)
                if not (verdict.one_cause or errors):
                    errors = [("causes", f"{self._step.begins.target} is not the one cause")]
        if self._feeds.snmp and (surplus := self._surplus()):
            errors.append(("map", f"it has too many: {surplus}"))
        verdict.errors = [(topic, text, doubts) for topic, text in errors]
        if text := self._wrong_prediction():
            verdict.errors.append(("impact", text, bool(self._prediction[1].get("doubts"))))
            verdict.evidence["impact"] = self._prediction
        return verdict

    def _outages(self):
        return self._ask({"op": "outages", "top": None})

    def _surplus(self):
        """The nodes and links of the map that stand for nothing, or for what another stands for."""
        world, found = self._world, self._ask({"op": "topology"})
        names = {each["node"] for each in found["nodes"]} - {*world.devices, MANAGEMENT}
        hubs = world.segments.keys() - world.switches.keys()
        if strays := [name for name in names if self._node(name) not in hubs]:
            return sorted(strays)
        links = Counter(frozenset((e["u"], e["v"])) for e in found["links"])
        return [
            sorted(ends)
            for ends, count in links.items()
            if MANAGEMENT not in ends
            if count > sum(set(each.nodes) == set(map(self._node, ends)) for each in world.cables)
        ]

    # Who has lost service

    def _falsely_out(self, reply, served):
        """An outage that was true, and whose end the station cannot see, may stay with a doubt."""
        excused = self._either | (self._last_seen_out if reply.get("doubts") else set())
        return (_in_outages(reply) & (served | {MANAGEMENT})) - excused

    def _wrong_devices(self, reply):
        said = _in_outages(reply) | set(reply.get("unexplained", ()))
        unserved = self._world.devices.keys() - self._state.served
        if text := self._difference(said - self._either, unserved, self._named):
            yield "devices", text

    def _difference(self, said, true, named):
        said = said & {*self._world.devices, MANAGEMENT}
        extra, lacking = sorted(said - true), sorted((true & named) - said)
        return (extra or lacking) and f"{extra} too many, and lacks {lacking}"

    def _predict(self, target):
        """The request and its reply, or None if the graph does not have what is to fail."""
        if isinstance(target, str):
            hub = target not in self._world.devices
            if not hub and target not in self._named:
                return None
            nodes = self._ask({"op": "topology"})["nodes"] if hub else [{"node": target}]
            what = {"nodes": [e["node"] for e in nodes if self._node(e["node"]) == target]}
        else:
            what = {"links": self._links_of(target)}
        request = {"op": "impact", **what}
        return (request, self._ask(request)) if any(what.values()) else None

    def _links_of(self, cable):
        """The graph's link for a cable: that with its ports, or else any that may be it."""
        links = [
            each
            for each in self._ask({"op": "topology"})["links"]
            if {self._node(each["u"]), self._node(each["v"])} == set(cable.nodes)
        ]
        fitting = [each for each in links if "|" in each["key"] and cable in self._cables(each)]
        if cable in self._before.carrying:
            fitting += [each for each in links if each["up"] and cable in self._cables(each)]
        return [{name: each[name] for name in ("u", "v", "key")} for each in fitting[:1]]

    def _wrong_prediction(self):
        if not self._prediction:
            return None
        # The device that is to fail, and what is out already, may be listed or not.
        open_ = (self._before.served | {MANAGEMENT}) - {self._step.begins.target}
        said = set(self._prediction[1]["service"]["cut_off"]) & open_
        lost = (self._before.served - self._during.served) & open_
        return self._difference(said, lost, self._named_before)

    # Why

    def _node(self, name):
        """A LAN without an alias goes by its prefix, and a part of a split one by more.

        If no database shows it, it goes by a port that is on it.
        """
        return self._segments.get(name.partition("@")[0], name)

    def _cables(self, link):
        """The cables that a link of the graph may stand for. One across a LAN stands for two."""
        u, v = self._node(link["u"]), self._node(link["v"])
        at_u, at_v = (self._world.cables_at.get(name, ()) for name in (u, v))
        found = [(each, each) for each in at_u if each in at_v]
        found += [(a, b) for a in at_u for b in at_v if a.segment and a.segment is b.segment]
        ports = link["key"].split("|")
        exact = [(a, b) for a, b in found if ports == [a.near(u).port, b.near(v).port]]
        return {cable for pair in exact or found for cable in pair}

    def _culprits(self, cause):
        """The cables and nodes whose failure a cause would describe rightly."""
        world = self._world
        if "node" in cause:
            if (name := self._node(cause["node"])) in world.cables_at:
                return {name}
            # A segment that streamcrit has named itself.
            return {each for each in world.segments if each not in self._named}
        cables = self._cables(cause)
        if not cables:
            ends = (world.cables_at.get(cause[end], ()) for end in "uv")
            known = all(self._node(cause[end]) in world.cables_at for end in "uv")
            cables = set() if known else {each for at in ends for each in at if each.segment}
        culprits = set(cables)
        for name in {name for cable in cables for name in cable.nodes}:
            unrouted = name in world.routers and name not in self._state.dead
            if unrouted or (name in world.segments and name not in self._named):
                culprits.add(name)
        return culprits | ({self._node(cause["or_node"])} if cause.get("or_node") else set())

    def _is_true(self, cause):
        """A repair that nobody can see, as of a dead router's cable, need not be known."""
        culprits = self._culprits(cause)
        if not culprits.isdisjoint(self._state.faults):
            return True
        if "node" in cause:
            names = culprits - self._state.in_sight
            cables = [cable for name in names for cable in self._world.cables_at[name]]
        else:
            cables = self._cables(cause)
        down = (each for each in cables if each not in self._state.carrying)
        return any(culprits & self._blame[cable] for cable in down)

    def _newly_out(self, reply):
        """The devices in outages that this step's fault has put there."""
        return (self._before.served - self._state.served) & _in_outages(reply)

    def _wrong_causes(self, reply):
        causes = _causes(reply)
        if untrue := [each for each in causes if not self._is_true(each)]:
            yield "causes", f"these have not failed: {untrue}"
        elif (fault := self._step.begins) and self._newly_out(reply):
            named = {culprit for each in causes for culprit in self._culprits(each)}
            if fault.target not in named:
                yield "causes", f"none is {fault}"

    def _wrong_incidents(self, reply, now, evidence):
        if not (self._step.begins and (lost := self._newly_out(reply))):
            return
        found = self._ask({"op": "incidents", "from": self._began, "to": now, "top": None})
        evidence["incidents"] = found
        rows = [row for row in found["incidents"] if not lost.isdisjoint(row["nodes"])]
        if len(rows) != 1:
            yield "incidents", f"{len(rows)} for one failure"
        elif self._step.begins.target not in self._culprits(rows[0]["cause"]):
            yield "incidents", f"its cause is {rows[0]['cause']}"

    def _must_be_the_cause(self):
        fault = self._step.begins
        if not fault or self._step.ends or not fault.is_death:
            return False
        if fault.target not in self._named_before:
            return False
        return sum(map(self._loss_is_seen, self._world.cables_at[fault.target])) >= 2

    def _loss_is_seen(self, cable):
        """Whether a feed shows that this cable of the device that died has lost its adjacency."""
        feeds, state, name = self._feeds, self._state, self._step.begins.target
        if name in self._world.segments:
            witnesses = {cable.a.node} if cable in self._before.carrying else set()
        else:
            own = (each for each in self._before.adjacencies if each[:2] == (name, cable))
            witnesses = {other for _, _, other, _ in own}
        asked = [
            each for each in feeds.databases if each in state.in_sight and cable.area is not None
        ]
        # A switch feeds no LLDP, and keeps the routers on it from hearing each other's.
        far = cable.far(name).node
        by_lldp = (feeds.lldp or feeds.snmp) and far not in self._world.switches
        by_lldp |= feeds.snmp and far in state.in_sight
        return any(
            (by_lldp and witness in state.in_sight)
            or (witness, name) in self._logged
            or any(witness in state.reached(each, cable.area) for each in asked)
            for witness in witnesses
        )

    def _is_the_one_cause(self, reply):
        """Its cables that had failed before may be causes beside it."""
        name, causes = self._step.begins.target, _causes(reply)
        links = [each for each in causes if name in (each.get("u"), each.get("v"))]
        return any(each.get("node") == name for each in causes) and not any(
            self._cables(each) <= self._before.carrying for each in links
        )


def _in_outages(reply):
    return {name for outage in reply["outages"] for name in outage["nodes"]}


def _causes(reply):
    return [cause for outage in reply["outages"] for cause in outage["causes"]]
