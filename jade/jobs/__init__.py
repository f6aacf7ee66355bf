"""Whole jobs, a file for each command. The API is thin over these."""
