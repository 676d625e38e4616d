"""Running kernels as plain Python, which answers a small input long before the compiler could.

The results are those of the compiled code, within two limits. The kernel must make a few passes
over its input, not thousands. And its arrays must be short, since numpy multiplies 32-bit integers
in 32 bits, where numba takes 64.
"""

import functools
import time
from collections.abc import Callable
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.extending import is_jitted

from streamcrit.kernels.jit import Arguments, Compiled, StandIn, load, signature_of

_MOST_ITEMS, _MOST_BYTES = 1 << 14, 1 << 20
# The modules whose kernels may run so. A test compares their results with the compiled ones.
_MODULES = (
    "streamcrit.kernels.",
    "streamcrit.live.",
    "streamcrit.compute.component",
    "streamcrit.compute.lowpoints",
    "streamcrit.compute.served_tree",
    "streamcrit.measures.critical.greedy_cuts",
    "streamcrit.measures.critical.removal",
    "streamcrit_daemon.transport.frame_scan",
)


def uncompiled(kernel: Compiled, arguments: Arguments) -> Callable[..., Any] | None:
    """The kernel as plain Python, if it may run so on these arguments."""
    if kernel.py_func.__module__.startswith(_MODULES) and _is_small(arguments):
        return functools.partial(_run, kernel)
    return None


def uncompiled_for(seconds: float) -> StandIn:
    """Run what the cache lacks as plain Python, and compile once that has taken `seconds`."""
    missing = set()

    def timed(function: Callable[..., Any], *arguments: Any) -> Any:
        nonlocal seconds
        started = time.thread_time()
        result = function(*arguments)
        seconds -= time.thread_time() - started
        return result

    def stand_in(kernel: Compiled, arguments: Arguments) -> Callable[..., Any] | None:
        function = uncompiled(kernel, arguments) if seconds > 0 else None
        if not function or (kernel not in missing and load(kernel, signature_of(arguments))):
            return None
        missing.add(kernel)
        return functools.partial(timed, function)

    return stand_in


def _is_small(value: Any) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_small, value))
    if isinstance(value, np.ndarray):
        return value.size <= (_MOST_BYTES if value.dtype == np.uint8 else _MOST_ITEMS)
    return isinstance(value, int | float | np.generic)


def _run(kernel: Compiled, *arguments: Any) -> Any:
    with np.errstate(all="ignore"):  # Hashes overflow on purpose.
        return _boxed(_plain(kernel)(*arguments))


def _boxed(result: Any) -> Any:
    """Compiled code returns Python's numbers, not numpy's."""
    if type(result) is tuple:
        return tuple(map(_boxed, result))
    return result.item() if isinstance(result, np.number | np.bool_) else result


@functools.cache
def _plain(kernel: Compiled) -> Callable[..., Any]:
    """A copy of the function for which all that it calls is plain too."""
    function = kernel.py_func
    names = function.__code__.co_names
    scope = {name: _in_copy(value) for name, value in function.__globals__.items() if name in names}
    return FunctionType(function.__code__, scope, None, function.__defaults__, function.__closure__)


def _in_copy(value: Any) -> Any:
    if isinstance(value, ModuleType) and value.__name__.startswith("streamcrit"):
        return _PlainModule(value)
    return _plain(value) if is_jitted(value) else value


class _PlainModule:
    """For calls such as `heap.put(...)`."""

    def __init__(self, module: ModuleType) -> None:
        self.__module = module

    def __getattr__(self, name: str) -> Any:
        value = vars(self)[name] = _in_copy(getattr(self.__module, name))
        return value
