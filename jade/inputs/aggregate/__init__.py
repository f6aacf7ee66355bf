"""The files of a system of aggregate energy reservoirs."""
