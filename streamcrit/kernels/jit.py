"""The decorators that compile kernels, and the types of their arrays.

Kernels release the interpreter lock and never use numba's own threads: its `workqueue` layer
aborts when two threads call in. Work is spread over cores by `streamcrit.compute.work`.

Some of numba's private parts make kernels quicker to run, compile or load. Each is looked up with
`_private`, and if a new numba has moved it, only that gain is lost.
"""

import functools
import hashlib
import pkgutil
import re
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Bools = NDArray[np.bool_]
Bytes = NDArray[np.uint8]
Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
Hashes = NDArray[np.uint64]
Floats = NDArray[np.float64]
# An array of records. Kernels read its fields as attributes, which no checker can follow.
Records = Any

F = TypeVar("F", bound=Callable[..., Any])

# What `kernel` makes of a function, the arguments of one call, and numba's types for them.
Compiled = Any
Arguments = tuple[Any, ...]
Signature = tuple[Any, ...]
# It returns a function to call in a kernel's place, or None to have the kernel loaded or compiled.
StandIn = Callable[[Compiled, Arguments], Callable[..., Any] | None]

_stand_in: StandIn | None = None
_this_thread = threading.local()

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (streamcrit[\w.]*) import (\w+(?:, \w+)*)?", re.MULTILINE)


def _private(name: str) -> Any:
    """The object with this dotted name, or None."""
    with suppress(ImportError, AttributeError):
        return pkgutil.resolve_name(name)


def _supported(**options: bool) -> dict[str, bool]:
    """Those of these undocumented compiler options that numba still has."""
    known = _private("numba.core.cpu.CPUTargetOptions")
    return {name: value for name, value in options.items() if hasattr(known, name)}


def record_type(**fields: str) -> np.dtype[np.void]:
    """The type of `Records` with these fields, packed without gaps."""
    return np.dtype((np.record, list(fields.items())))


def kernel(function: F) -> F:
    """Compile a function that Python calls, and cache its machine code on disk."""
    # numba notices edits to the function's own file only. It names cache files after the function,
    # so a digest of the imported kernels in the name makes it notice those too.
    function.__qualname__ += _digest_of_imports(Path(function.__code__.co_filename))
    options = {"nogil": True, "error_model": "numpy", **_supported(no_cfunc_wrapper=True)}
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # No directory is writable: compile at every start.
        compiled = numba.njit(**options)(function)
    # numba calls this only for types that it has no code for, so a loaded kernel pays nothing.
    if _CAN_LOAD_ONLY and (usual := getattr(compiled, "_compile_for_args", None)):
        compiled._compile_for_args = lambda *arguments: (
            (_stand_in and _stand_in(compiled, arguments)) or usual(*arguments)
        )
    return cast(F, compiled)


def inner(function: F) -> F:
    """Compile a function that only kernels call, and that allocates and returns no array.

    It counts no references and is inlined, since passing its arrays would cost more than its work.
    """
    return _compile_inner(function, inline=True)


def subroutine(function: F) -> F:
    """Like `inner`, but not inlined: for long, seldom-run code, where that saves compile time."""
    return _compile_inner(function, inline=False)


def load_numba() -> None:
    """Set numba up as the first kernel would, in half the time, for a process that is ours.

    It would import all of `scipy.linalg` only to learn whether `np.correlate` can use BLAS.
    """
    blas = "scipy.linalg.cython_blas"
    refresh = _private("numba.core.registry.cpu_target.target_context.refresh")
    if refresh and blas not in sys.modules:
        sys.modules[blas] = None  # type: ignore[assignment]
        with suppress(Exception):  # Then the first kernel does it.
            refresh()
        del sys.modules[blas]


def before_compiling(announce: Callable[[], None]) -> None:
    """Call `announce` once, if a kernel turns out not to be in the cache."""
    _on_compiling(functools.cache(announce))


def set_stand_in(stand_in: StandIn | None) -> None:
    """Have `stand_in` asked, on the caller's thread, at each call of a kernel not yet loaded."""
    global _stand_in
    _stand_in = stand_in


def signature_of(arguments: Arguments) -> Signature:
    return tuple(map(numba.typeof, arguments))


def is_cacheable(compiled: Compiled) -> bool:
    return compiled.stats.cache_path is not None


def load(compiled: Compiled, signature: Signature) -> bool:
    """Load a kernel from the cache, and return whether it was there. Nothing is compiled."""
    _this_thread.loads_only = True
    try:
        return is_cacheable(compiled) and bool(compiled.compile(signature))
    except _NotCachedError:
        return False
    finally:
        _this_thread.loads_only = False


class _NotCachedError(Exception):
    pass


def _refuse_if_loading() -> None:
    if getattr(_this_thread, "loads_only", False):
        raise _NotCachedError


def _on_compiling(listen: Callable[[], None]) -> bool:
    """Call `listen` before each function is compiled. Returns whether numba allows that."""
    event = _private("numba.core.event")
    with suppress(AttributeError, TypeError, ValueError):
        methods = {"on_start": lambda *_: listen(), "on_end": lambda *_: None}
        event.register("numba:compile", type("Listener", (event.Listener,), methods)())
        return True
    return False


_CAN_LOAD_ONLY = _on_compiling(_refuse_if_loading)


def prefetch(array: NDArray[Any], index: int) -> None:
    """In a kernel, start loading `array[index]` into the processor's cache. Any index is safe."""


@numba.extending.overload(prefetch, jit_options=_supported(forceinline=True, _nrt=False))
def _compiled_prefetch(array, index):  # type: ignore[no-untyped-def]
    return lambda array, index: _prefetch_address(array.ctypes.data + index * array.itemsize)


@numba.extending.intrinsic
def _prefetch_address(_, address):  # type: ignore[no-untyped-def]
    def generate(context, builder, signature, arguments):  # type: ignore[no-untyped-def]
        ir = _private("llvmlite.ir")
        with suppress(AttributeError, TypeError):  # Then nothing is prefetched.
            pointer, word = ir.IntType(8).as_pointer(), ir.IntType(32)
            kind = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
            function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
            # For reading, into every level of the data cache.
            place = builder.inttoptr(arguments[0], pointer)
            builder.call(function, [place, word(0), word(3), word(1)])

    return numba.void(numba.int64), generate


def _compile_inner(function: F, inline: bool) -> F:
    options = _supported(
        no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False, forceinline=inline
    )
    compiled = numba.njit(error_model="numpy", **options)(function)
    # Left alone, numba compiles a copy for each width of integer and each constant passed in.
    resolve = getattr(compiled, "get_call_template", None)
    if resolve and _private("numba.types.unliteral"):
        compiled.get_call_template = lambda args, kws: resolve(tuple(map(_widened, args)), kws)
    return cast(F, compiled)


def _widened(kind: Any) -> Any:
    kind = numba.types.unliteral(kind)
    return numba.int64 if isinstance(kind, numba.types.Integer) and kind.signed else kind


@functools.cache
def _digest_of_imports(source: Path) -> str:
    found = {source}
    pending = [source]
    while pending:
        fresh = _imported_kernel_files(pending.pop()) - found
        found |= fresh
        pending += fresh
    code = b"".join(path.read_bytes() for path in sorted(found - {source}))
    return "_" + hashlib.sha256(code).hexdigest()[:8] if code else ""


@functools.cache
def _imported_kernel_files(source: Path) -> frozenset[Path]:
    modules = []
    for module, names in _IMPORT.findall(source.read_text(encoding="utf-8")):
        modules += [module, *(f"{module}.{name}" for name in names.split(", ") if name)]
    stems = [_ROOT / module.replace(".", "/") for module in modules]
    paths = (path for stem in stems for path in (stem.with_suffix(".py"), stem / "__init__.py"))
    return frozenset(path for path in paths if path.is_file() and _holds_kernels(path))


@functools.cache
def _holds_kernels(source: Path) -> bool:
    return (
        re.search(rb"^@(kernel|inner|subroutine)\b", source.read_bytes(), re.MULTILINE) is not None
    )
