"""The two kinds of compiled function in this package.

None allocates, so none counts references, which would cost more than their arithmetic.
"""

from taxwright.compiled import kernel

loop = kernel(_nrt=False, fastmath={"contract"})
inner = kernel(_nrt=False, fastmath={"contract"}, forceinline=True)
