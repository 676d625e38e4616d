"""A real Dask scheduler and real worker processes, on loopback."""

import json
import os
import socket
import subprocess
import sys
from contextlib import closing
from functools import partial

import networkx as nx
import pytest

from streamcrit.compute import cluster as cluster_module
from streamcrit.compute import sampling
from streamcrit.compute.cluster import Cluster
from streamcrit.compute.work import Work
from streamcrit.engine import Engine
from streamcrit.protocol.errors import RequestError
from streamcrit_client import Client
from tests.measures.asking import ask, assert_same, engine_of_pairs
from tests.support.daemon import Daemon, until

distributed = pytest.importorskip("distributed", reason="the dask extra is not installed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
GRAPH = nx.disjoint_union(nx.grid_2d_graph(75, 75), nx.gnm_random_graph(60, 50, 1))


class Dask:
    def __init__(self, folder):
        self.folder, self.processes = folder, []

    def start(self, program, *options):
        command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *LOOPBACK, *options]
        settings = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(self.folder)}
        with (self.folder / "log").open("a") as log:
            self.processes.append(subprocess.Popen(command, stderr=log, env=settings))
        return self.processes[-1]

    def start_scheduler(self, port=0):
        card = self.folder / f"scheduler{len(self.processes)}.json"
        process = self.start("scheduler", "--port", str(port), "--scheduler-file", str(card))
        until(lambda: card.exists() and card.read_text().rstrip().endswith("\n}"))
        self.address = json.loads(card.read_text())["address"]
        return process

    def start_workers(self, count):
        options = (self.address, "--no-nanny", "--nthreads", "1")
        workers = [self.start("worker", *options) for _ in range(count)]
        with self.onlooker() as client:
            client.wait_for_workers(count, timeout=120)
        return workers

    def onlooker(self):
        return distributed.Client(self.address, set_as_default=False)

    def close(self):
        for process in self.processes:
            process.kill()
            process.wait()


@pytest.fixture
def dask(tmp_path):
    with closing(Dask(tmp_path)) as processes:
        yield processes


def on_grid(op, work=None, **fields):
    return ask(Engine.from_networkx(GRAPH), op, work, **fields)


def test_results_equal_local_ones_though_workers_are_lost(dask, monkeypatch):
    monkeypatch.setattr(sampling, "_TASK_COST", 1)
    dask.start_scheduler()
    first, second = dask.start_workers(2)
    with closing(Cluster(dask.address)) as cluster, dask.onlooker() as onlooker:

        def parts():
            keys = onlooker.run_on_scheduler(lambda dask_scheduler: list(dask_scheduler.tasks))
            return {key for key in keys if key.startswith("streamcrit-part")}

        assert_same(on_grid("lcc", cluster.work(), top=None), on_grid("lcc", top=None))
        sent = parts()
        assert_same(on_grid("lcc", cluster.work(), seed=1), on_grid("lcc", seed=1))
        assert sent and parts() == sent
        done = onlooker.run(lambda dask_worker: dask_worker.state.executed_count)
        assert len(done) == 2 and all(done.values())

        on_karate = partial(ask, op="lcc", p=0.001)
        assert_same(
            on_karate(engine_of_pairs(KARATE.edges), work=cluster.work()),
            on_karate(engine_of_pairs(KARATE.edges)),
        )
        pairs = partial(ask, engine_of_pairs(KARATE.edges), "contingencies", depth=2)
        assert pairs(cluster.work())["contingencies"] == pairs()["contingencies"]

        group = {"k": 4, "given": [7], "samples": 40, "prior": [4, 1], "members": True}
        assert_same(on_grid("group", cluster.work(), **group), on_grid("group", **group))

        # One is killed at the first result, with a dozen tasks to go.
        work = cluster.work(progress=lambda done, total: first.kill())
        assert_same(on_grid("connectedness", work, top=None), on_grid("connectedness", top=None))
        assert first.wait(60) < 0

        second.kill()
        until(lambda: not onlooker.nthreads())
        with monkeypatch.context() as patch:
            patch.setattr(cluster_module, "_VACANT_SECONDS", 0.2)
            with pytest.raises(RequestError, match="has no workers"):
                on_grid("lcc", cluster.work())
        with pytest.raises(RequestError, match="took longer"):
            on_grid("lcc", cluster.work(Work.within(0.3).check))
        dask.start_workers(1)
        assert_same(on_grid("lcc", cluster.work(), seed=2), on_grid("lcc", seed=2))

        monkeypatch.setattr(cluster_module, "__version__", "0.0.0")
        with pytest.raises(RequestError, match=r"a Dask worker has streamcrit .* this is 0\.0\.0"):
            on_grid("lcc", cluster.work())


def test_a_lost_scheduler_fails_the_analysis_and_the_next_one_reconnects(dask, monkeypatch):
    monkeypatch.setattr(sampling, "_TASK_COST", 1)
    scheduler = dask.start_scheduler()
    dask.start_workers(1)
    with closing(Cluster(dask.address)) as cluster:
        with pytest.raises(RequestError, match="stopped answering") as refusal:
            on_grid("lcc", cluster.work(progress=lambda done, total: scheduler.kill()))
        assert refusal.value.code == "busy"
        scheduler.wait()
        dask.start_scheduler(dask.address.rpartition(":")[2])
        dask.start_workers(1)
        assert_same(on_grid("lcc", cluster.work()), on_grid("lcc"))


def test_an_absent_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(cluster_module, "_ANSWER_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(RequestError, match=f"no Dask scheduler answers at {address}"):
            Cluster(address)


@pytest.mark.parametrize("address", ["tcp://127.0.0.1:port", "carrier-pigeon://127.0.0.1:1"])
def test_a_bad_address_is_named(address):
    with pytest.raises(RequestError, match="as a Dask scheduler's address"):
        Cluster(address)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(RequestError, match="its dask extra"):
        Cluster("unused")


KARATE = nx.karate_club_graph()


def tasks_run(dask):
    with dask.onlooker() as onlooker:
        return sum(onlooker.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_the_daemon_uses_the_cluster(dask):
    dask.start_scheduler()
    dask.start_workers(1)
    with Daemon("--scheduler", dask.address) as daemon, Client(daemon.endpoint) as client:
        client.ingest({"op": "up", "u": u, "v": v} for u, v in KARATE.edges)
        assert_same(client.request("lcc"), ask(engine_of_pairs(KARATE.edges), "lcc"))
        sampled = tasks_run(dask)
        assert client.request("critical", k=3, method="search", seconds=2)["nodes"]
        assert 0 < sampled < tasks_run(dask)


def test_the_command_uses_the_cluster(dask, tmp_path):
    dask.start_scheduler()
    dask.start_workers(1)
    nx.write_edgelist(KARATE, path := tmp_path / "karate.txt", data=False)
    command = [sys.executable, "-m", "streamcrit_client.cli", "lcc", "--json", "--file", path]
    printed = subprocess.check_output([*command, "--scheduler", dask.address])
    assert_same(json.loads(printed), ask(engine_of_pairs(KARATE.edges), "lcc"))
    assert tasks_run(dask)
