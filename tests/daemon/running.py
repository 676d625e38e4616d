"""A store with its engine in this process, driven as the daemon drives them."""

from streamcrit.protocol.ops import check_request
from streamcrit_daemon.config import Config
from streamcrit_daemon.counters import Counters
from streamcrit_daemon.main import streamcritd
from streamcrit_daemon.store.folder import Folder
from streamcrit_daemon.store.store import Store
from tests.support.peer import ups


def config(*options):
    chosen = streamcritd.make_context("streamcritd", list(map(str, options))).params
    del chosen["backup"], chosen["check"], chosen["parent"]
    return Config(limits=chosen.pop("limit"), **chosen)


class Running:
    def __init__(self, path, *options):
        self.config = config("--data", path, "--clock", "event", *options)
        self.counters, self.folder = Counters(self.config.clock), Folder(path, self.config.fsync)
        self.store = Store(self.folder, self.config, self.counters)
        self.engine = self.store.recover()

    def send(self, request, now=None):
        change = self.engine.admit(check_request(request, self.config.limits), now, [], 0)
        self.store.append([change])
        return self.engine.commit(change)

    def write(self):
        self.send({"op": "ingest", "events": ups([("hub", self.engine.seq)])})
        return self

    def error(self):
        self.store.maintain(self.engine)
        return self.counters.copy()["store"]["error"]

    def checkpoint(self):
        self.store._join()
        self.store._start_checkpoint(self.engine)
        self.store._join()

    def stop(self):
        self.store.close(self.engine)
        return self.store.saved
