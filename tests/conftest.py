import os

from hypothesis import HealthCheck, settings

# Test processes run side by side, and BLAS threads that spin for a busy core slow them all.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Kernels compile inside the first example, so no deadline can hold.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.register_profile(
    "random", settings.get_profile("seeded"), derandomize=False, max_examples=200
)
settings.load_profile("seeded")
