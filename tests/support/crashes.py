"""Kill a daemon at random moments under several producers, and check what they were told.

Each producer numbers its batches and sends one again until it is acknowledged. A reply's `seq`
says where its batch fell in the daemon's order, so the model can be given the same order.
After each kill the daemon is also asked about the times of earlier kills.
"""

import json
import random
import time
from collections import Counter

import zmq

from tests.live.streams import assert_same, random_description, random_event, random_links
from tests.support.daemon import Daemon
from tests.support.model import Model
from tests.support.peer import Peer
from tests.support.power_cut import Disk

_PRODUCERS = 3


class Producer:
    def __init__(self, name, rng, links):
        self.name, self.number, self.events = name, 0, None
        self._rng, self._links = rng, links

    def send(self, peer, t):
        if self.events is None:
            count = self._rng.randint(1, 12)
            kinds = self._rng.choices([random_event, random_description], [9, 1], k=count)
            self.events = [kind(self._rng, self._links, t + n / 7) for n, kind in enumerate(kinds)]
            self.number += 1
        peer.send("ingest", events=self.events, producer=self.name, batch=self.number)


class Trial:
    def __init__(self, folder, seed, power_cuts=False):
        """With `power_cuts`, a kill also throws away whatever was not synced."""
        self.disk = Disk(folder) if power_cuts else None
        self.folder, self.rng = (
            self.disk.root / "data" if power_cuts else folder,
            random.Random(seed),
        )
        links = random_links(self.rng) + random_links(self.rng)
        self.producers = [Producer(f"p{n}", self.rng, links) for n in range(_PRODUCERS)]
        self.models, self.t, self.seen = [Model()], 1.7e9, Counter()
        # Acknowledged batches that the model has yet to get, by the seq at which they start.
        self.acknowledged = {}
        # Times after earlier kills, each with the models that fitted then.
        self.past = []

    def run(self, kills):
        """Returns counts of the batches and of what the kills interrupted."""
        options = ["--data", self.folder, "--clock", "event", "--checkpoint-events", 500]
        options += ["--snapshot-every", 0.1, "--snapshot-keep", 2]
        with Daemon(*options, env=self.disk and self.disk.environment) as daemon:
            for _ in range(kills):
                self._feed_and_kill(daemon)
                if self.disk:
                    self.disk.cut()
                daemon.start()
                with Peer(daemon.endpoint) as peer:
                    self._settle(peer)
                    self._look_back(peer)
        for path in self.folder.glob("snapshots/*.json"):
            assert "nodes" in json.loads(path.read_text(encoding="utf-8"))
        return self.seen

    def _feed_and_kill(self, daemon):
        """The kill comes at a random time, or as soon after it as a checkpoint or export shows."""
        sign = self.rng.choice([None, "checkpoint.tmp", "history/*.tmp", "snapshots/.*.tmp"])
        left_over = set(self.folder.glob("snapshots/.*.tmp"))
        peers = {Peer(daemon.endpoint): producer for producer in self.producers}
        for peer, producer in peers.items():
            producer.send(peer, self.t)
        due = time.monotonic() + self.rng.random() * 0.2
        while time.monotonic() < due + bool(sign) * 0.4:
            if sign and time.monotonic() > due and set(self.folder.glob(sign)) - left_over:
                break
            for peer, producer in peers.items():
                if peer.socket.poll(0, zmq.POLLIN):
                    self._note(producer, peer.receive())
                    self.t += 1
                    producer.send(peer, self.t)
        daemon.kill()
        self.seen["mid-checkpoint"] += (self.folder / "checkpoint.tmp").exists()
        self.seen["mid-history"] += any(self.folder.glob("history/*.tmp"))
        self.seen["mid-export"] += bool(set(self.folder.glob("snapshots/.*.tmp")) - left_over)
        for peer in peers:
            peer.socket.close()

    def _note(self, producer, reply):
        assert reply["accepted"] == len(producer.events), reply
        self.acknowledged[reply["seq"] - reply["accepted"]] = producer.events
        producer.events = None
        self.seen["batches"] += 1

    def _settle(self, peer):
        """Send the unanswered batches again, and bring the model up to date."""
        in_doubt = []
        for producer in self.producers:
            producer.send(peer, self.t)
            if (reply := peer.receive())["duplicate"]:
                in_doubt.append(producer.events)
                producer.events = None
            else:
                self._note(producer, reply)
        self.seen["stored but unanswered"] += len(in_doubt)
        orders = (each for model in self.models for each in self._orders(model, in_doubt))
        # An order can differ in what no query shows yet, so all that fit are kept.
        fitting = {model.digest(): model for model in orders if _fits(model, peer)}
        assert fitting, "no order of the batches gives what the daemon holds"
        self.models = list(fitting.values())
        self.acknowledged.clear()

    def _look_back(self, peer):
        clock = float(self.models[0].clock)
        self.past.append((clock + 0.5, [model.copy() for model in self.models]))
        # No later event may take effect before that time.
        self.t = max(self.t, clock + 1)
        tick = [{"op": "tick", "t": self.t}]
        assert peer.ask("ingest", events=tick)["ok"]
        for model in self.models:
            model.apply(tick)
        for at, models in (self.past[0], self.rng.choice(self.past), *self.past[-2:]):
            assert any(_fits(model, peer, at) for model in models), f"the history is wrong at {at}"

    def _orders(self, model, in_doubt):
        """The model after each order of the batches that fits the replies."""
        while model.seq in self.acknowledged:
            model.apply(self.acknowledged[model.seq])
        for place, events in enumerate(in_doubt):
            guess = model.copy()
            guess.apply(events)
            yield from self._orders(guess, in_doubt[:place] + in_doubt[place + 1 :])
        if not in_doubt and max(self.acknowledged, default=0) <= model.seq:
            yield model


def _fits(model, peer, at=None):
    try:
        assert_same(_Asker(peer), model, at)
    except AssertionError:
        return False
    return True


class _Asker:
    def __init__(self, peer):
        self._peer = peer

    def answer(self, request, at):
        return self._peer.ask(**request, at=at)
