"""Pages that work offline: the report of a simulation, and the comparison of two."""
