"""Saved policies, checkpoints, result files and pages."""
