"""Tools for compiled code: caching, shared structures, vectors and atomics. They know no mathematics."""
