"""How hot loops are compiled and cached.

Every kernel releases the interpreter lock and divides as NumPy does. None starts threads of its
own: `tasks.py` runs them side by side, which is safe across a fork.

Numba notices a change only in the file that defines a kernel, and not in the kernels that it
calls. So the names of its cache files carry a digest of all that a kernel can import: its own
package and `core`.
"""

import hashlib
import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import overload, register_jitable

F = TypeVar("F", bound=Callable[..., Any])

_CORE = Path(__file__).parent
_ALWAYS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


def _without_reference_counts() -> dict[str, Any]:
    """Counting references to arrays can cost more than a loop's arithmetic.

    The option that turns it off is private to Numba, and kernels are right without it.
    """
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {"_nrt": False} if hasattr(CPUTargetOptions, "_nrt") else {}


@cache
def _digest(package: Path) -> str:
    digest = hashlib.sha256()
    for path in sorted({*package.rglob("*.py"), *_CORE.glob("*.py")}):
        digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()[:12]


@cache
def _remove_outdated(folder: str, digest: str) -> None:
    for path in Path(folder).glob("*.nb[ic]"):
        if digest not in path.name:
            with suppress(OSError):
                path.unlink()


def kernel(**options: Any) -> Callable[[F], F]:
    """Compile one of this package's functions with `numba.njit(**options)`, and cache it."""

    def compile_kernel(function: F) -> F:
        package = Path(inspect.getfile(function)).relative_to(_CORE.parent).parts[0]
        digest = _digest(_CORE.parent / package)
        function.__qualname__ += f"_{digest}"
        try:
            compiled = numba.njit(cache=True, **{**_ALWAYS, **options})(function)
        except RuntimeError:  # no folder is writable, so each process compiles for itself
            return cast(F, numba.njit(**{**_ALWAYS, **options})(function))
        if compiled is not function:  # as it is under NUMBA_DISABLE_JIT
            _remove_outdated(compiled.stats.cache_path, digest)
        return cast(F, compiled)

    return compile_kernel


# These kinds may not allocate. Leaving out wrappers that nothing calls shortens the first run.
# Each states its `fastmath`, which would otherwise be that of its first caller.
_LEAN = {**_without_reference_counts(), "no_cfunc_wrapper": True}
# Called from Python.
entry_kernel = kernel(**_LEAN, fastmath={"contract"})
# Called from other kernels only, with IEEE arithmetic.
inner_kernel = kernel(**_LEAN, fastmath=False, no_cpython_wrapper=True)
# Called from other kernels only. Its sums may be reordered, so that they are vectorized.
sum_kernel = kernel(**_LEAN, fastmath={"reassoc", "contract", "nsz"}, no_cpython_wrapper=True)
# Written into each of its callers.
_INLINE = {**_LEAN, "fastmath": {"contract"}, "forceinline": True, "no_cpython_wrapper": True}
inline_kernel = kernel(**_INLINE)
# Plain Python when Python calls it, and compiled when a kernel does.
also_in_kernels: Callable[[F], F] = register_jitable(fastmath=False, error_model="numpy")


def by_record_type(versions: Mapping[Any, Callable[..., Any]]) -> Callable[..., Any]:
    """One function for kernels to call: the version for the dtype of its first argument, inlined.

    The choice is made when the caller is compiled, so only the versions in use are compiled.
    """

    def function(*arguments: Any) -> Any:
        raise TypeError("only a kernel can call this")

    by_type = {numba.from_dtype(dtype): version for dtype, version in versions.items()}
    options = {**_INLINE, "error_model": "numpy"}
    overload(function, jit_options=options, strict=False)(lambda first, *_: by_type[first])
    return function
