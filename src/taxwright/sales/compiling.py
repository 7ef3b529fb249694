"""The kinds of kernel in this engine.

None allocates, so none counts references to its arrays. Only those that Python calls get the
wrappers for that. Both shorten the first run, and the first also speeds the loops.
"""

from taxwright.compiled import kernel

_LEAN = {"_nrt": False, "no_cfunc_wrapper": True}

entry_kernel = kernel(**_LEAN, fastmath=False)
inner_kernel = kernel(**_LEAN, fastmath=False, no_cpython_wrapper=True)
# Sums may be reordered, which lets the compiler vectorise them.
loop_kernel = kernel(**_LEAN, fastmath={"reassoc", "contract", "nsz"}, no_cpython_wrapper=True)
inlined_kernel = kernel(**_LEAN, fastmath={"contract"}, forceinline=True)
