import subprocess
import sys

# In a process of its own, so that no other test has loaded a kernel.
_CHECK = """
import importlib, pkgutil
import networkx as nx, numba
import streamcrit
from streamcrit.protocol.ops import CENTRALITIES
from streamcrit.warmup import warm_up

names = [each.name for each in pkgutil.walk_packages(streamcrit.__path__, "streamcrit.")]
modules = [importlib.import_module(name) for name in names if ".formats." not in name]
kernels = {
    each
    for module in modules
    for each in vars(module).values()
    if numba.extending.is_jitted(each) and each.targetoptions.get("nogil")
}
assert len(kernels) > 15
warm_up()
loaded = {each: len(each.signatures) for each in kernels}
assert all(loaded.values()), [each for each in kernels if not loaded[each]]

for graph in (nx.Graph(), nx.path_graph(2), nx.gnm_random_graph(3000, 4000, 1)):
    engine = streamcrit.Engine.from_networkx(graph)
    engine = streamcrit.Engine.load({name: bytes(part) for name, part in engine.save().sections()})
    for request in (
        {"op": "lcc", "p": "observed", "samples": 20},
        {"op": "lcc", "p": 0},
        {"op": "lcc", "p": 0.001, "samples": 3},
        {"op": "contingencies", "depth": 2, "of": ["nodes"]},
        {"op": "reinforce", "k": 2},
        {"op": "impact"},
        {"op": "group", "k": 9, "samples": 9, "prior": [2, 3], "members": True},
        {"op": "critical", "k": 300, "method": "search", "seconds": 0.5},
        {"op": "topology", "limit": 5},
        *({"op": "centrality", "centrality": name, "samples": 3} for name in CENTRALITIES),
    ):
        engine.answer(request)
late = [each for each in kernels if len(each.signatures) > loaded[each]]
assert not late, late
"""


def test_no_kernel_is_left_to_compile_during_a_request():
    ended = subprocess.run([sys.executable, "-c", _CHECK], capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
