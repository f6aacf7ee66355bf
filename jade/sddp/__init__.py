"""Stochastic dual dynamic programming on a policy graph. It knows nothing of water or files."""
