"""Refuses settings whose arrays cannot fit in memory, before any is made."""

import contextlib
from pathlib import Path

import psutil

from jade.errors import Problems
from jade.inflows.sampling import sample_size
from jade.settings.keys import Settings
from jade.settings.run_file import RunFile

_NUMBER_BYTES = 8


def available_bytes() -> int:
    """The machine's memory, or the lower limit of a container or a scheduler."""
    limits = [psutil.virtual_memory().total]
    with contextlib.suppress(OSError, ValueError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    if hasattr(psutil, "RLIMIT_AS") and (limit := psutil.Process().rlimit(psutil.RLIMIT_AS)[0]) > 0:
        limits.append(limit)
    return min(limits)


def check_memory(run: RunFile, s: Settings, years: int, sites: int, states: int, problems: Problems) -> None:
    """Counts only what the first iteration needs, since a time limit or a signal may end training at any later one."""
    sizes = [sample_size(s.inflow_samples, s.inflow_sample_decay, s.minimum_inflow_samples, t) for t in range(s.stages)]
    outcomes = sum(size or years for size in sizes)
    nodes = s.stages * (s.markov_states if s.inflow_model == "markov" else 1)
    numbers = {
        "inflow_samples": outcomes * 2 * sites,
        "forward_passes": outcomes * s.forward_passes * (3 * states + sites + 3),
        "cut_selection_samples": nodes * s.cut_selection_samples * (states + 1 + 2 * s.cut_selection_level),
    }
    needed, available = _NUMBER_BYTES * sum(numbers.values()), available_bytes()
    if needed > available:
        given = {name: count for name, count in numbers.items() if name in run.values} or numbers
        problems.error(
            run.place(max(given, key=lambda name: given[name])),
            f"these settings need at least {needed / 1e9:,.1f} GB of memory, and there are {available / 1e9:,.1f} GB.",
            "Lower Inflow samples, Forward passes or Cut selection samples.",
        )
