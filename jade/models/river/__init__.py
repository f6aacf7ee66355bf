"""JADE's weekly river network."""
