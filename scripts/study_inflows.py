"""Runs scripts/studies/inflows.py, for commands that name this path."""

import runpy
import sys
from pathlib import Path

sys.path[0] = str(Path(__file__).parents[1])
runpy.run_module("scripts.studies.inflows", run_name="__main__", alter_sys=True)
