"""A compiled dual simplex for warm re-solves. Every answer is certified, or left to the LP solver."""
