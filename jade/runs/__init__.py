"""Whole jobs: load a case, train it, simulate it, and judge the results. The commands are thin over these."""
