import os

# The command sets this itself, but the tests load numpy first. Idle BLAS threads would spin on the other worker's core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
