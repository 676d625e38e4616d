import os
import subprocess
import sys

_PROGRAM = """
import pkgutil
import numba, numpy as np

def moved(name):
    raise ImportError(name)

pkgutil.resolve_name = moved
from streamcrit.kernels import jit

@jit.inner
def item(array, place):
    jit.prefetch(array, place + 1)
    return array[place]

@jit.kernel
def ends(array):
    return item(array, 0) + item(array, len(array) - 1)

jit.load_numba()
jit.before_compiling(print)
assert "_nrt" not in item.targetoptions
print(ends(np.arange(3, 9)))
"""


def test_kernels_run_without_the_private_parts_of_numba(tmp_path):
    (program := tmp_path / "program.py").write_text(_PROGRAM)
    cache = {"NUMBA_CACHE_DIR": str(tmp_path)}
    ended = subprocess.run([sys.executable, program], env=os.environ | cache, capture_output=True)
    assert ended.stdout == b"11\n", ended.stderr.decode()
