"""Solves stage problems with their cuts: by Gurobi, by HiGHS, or by the accelerator in front of either."""
