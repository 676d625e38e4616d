"""Run the benchmarks that are named, or all, and print one table."""

import subprocess
import sys
from importlib import import_module

from benchmarks.harness import COMPILE_KERNELS, show

_ALL = (
    "churn",
    "observations",
    "snmp",
    "lcc",
    "lcc_rare",
    "lcc_accuracy",
    "connectedness",
    "greedy",
    "planning",
    "service",
    "again",
    "incremental",
    "tuned",
    "search",
    "latency",
    "flaps",
    "first_start",
    "growth",
    "history",
    "soak",
    "kills",
)

if unknown := set(sys.argv[1:]) - set(_ALL):
    sys.exit(f"there is no benchmark {', '.join(unknown)}; there are {', '.join(_ALL)}")
# A daemon that lacks kernels is ready before they are compiled, and would be timed meanwhile.
subprocess.run(COMPILE_KERNELS, check=True)
show(row for name in sys.argv[1:] or _ALL for row in import_module(f"benchmarks.{name}").run())
