"""Follows a policy along inflow paths, into arrays of named quantities."""
