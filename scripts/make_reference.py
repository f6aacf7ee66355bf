"""Runs scripts/generators/reference.py, for commands that name this path."""

import runpy
import sys
from pathlib import Path

sys.path[0] = str(Path(__file__).parents[1])
runpy.run_module("scripts.generators.reference", run_name="__main__", alter_sys=True)
