"""Tools for compiled code: caching, shared structures, vectors and atomics. They know no mathematics.

They use private interfaces of numba, so pyproject.toml allows only the versions that they were tested with.
"""

from jade.errors import compiler_error

try:
    from jade.native import atomics, jit, simd, struct  # noqa: F401
except Exception as error:  # A broken or mismatched installation fails in many ways.
    raise compiler_error("be imported", error) from error
