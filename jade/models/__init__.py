"""A system to stage problems, and a solution to named quantities."""
