"""The run file: its keys, their values and the checks between them."""
