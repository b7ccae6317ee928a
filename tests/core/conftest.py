"""The matrices here are tiny, and BLAS threads that wait for each other double the time on a busy machine."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
