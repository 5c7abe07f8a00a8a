"""Benchmarks beside peers. `make bench` runs them."""

import os

# Idle BLAS threads spin, which would charge the SciPy peers for CPU time that does them no good.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
