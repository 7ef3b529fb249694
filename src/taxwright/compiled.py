"""The one way that hot loops are compiled.

Kernels release the interpreter lock, divide as NumPy does, and are cached on disk. Numba notices
a change only in the file that defines a cached kernel, so clear `__pycache__` after editing a
kernel that one in another file calls.
"""

import functools
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

# Numba's fallback thread pool aborts the process when two threads enter it at once.
_POOL = threading.Lock()


def kernel(**options: Any) -> Callable[[F], F]:
    """Compile a function with `numba.njit(**options)`.

    With `parallel=True` the result can be called from any thread, but not from another kernel.
    """

    def compile_kernel(function: F) -> F:
        settings = {"nogil": True, "error_model": "numpy", **options}
        try:
            compiled = numba.njit(cache=True, **settings)(function)
        except RuntimeError:  # no folder is writable, so each process compiles for itself
            compiled = numba.njit(**settings)(function)
        if not options.get("parallel"):
            return cast(F, compiled)

        @functools.wraps(compiled)
        def one_caller_at_a_time(*arguments: Any) -> Any:
            with _POOL:
                return compiled(*arguments)

        return cast(F, one_caller_at_a_time)

    return compile_kernel
