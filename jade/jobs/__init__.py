"""Whole jobs, a file for each command, and the steps that they share. The API is thin over these."""
