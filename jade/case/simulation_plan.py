"""A case's simulation settings, as the paths to follow."""

import logging

import numpy as np

from jade.case.case import Case
from jade.case.graph import SIMULATION_STREAM
from jade.errors import InputError
from jade.problem.process import Chooser, Process
from jade.simulation.simulator import SimulationPlan

log = logging.getLogger(__name__)


_DEFAULT_REPLICATIONS = 100


def historical_starts(case: Case) -> list[int]:
    s, years = case.settings, case.simulation_years
    rng = np.random.default_rng([s.seed, SIMULATION_STREAM])
    return rng.choice(years, s.replications).tolist() if s.replications else years


def simulation_plan(case: Case, tree: Process) -> tuple[SimulationPlan, list[int]]:
    """The plan, and the year that each historical replication starts in."""
    s, inflows = case.settings, case.inflows
    if s.replications == 0:
        raise InputError(f"{case.run.place('replications')}: it is 0, so there is nothing to simulate. Raise it.")
    first = s.simulation_initial_stage - 1
    continuous = s.cyclic and not s.reset_simulation_state
    # A continuous run must go all the way round, to end where the next replication begins.
    steps = s.stages * s.simulation_cycles - (0 if continuous else first)
    starts, count = case.simulation_years, s.replications or _DEFAULT_REPLICATIONS
    if s.simulation_type == "Historical":
        starts = historical_starts(case)
        count = len(starts)
        years, wrapped = inflows.historical_years(starts, first, steps)
        if wrapped:
            log.warning("Some replications run past a year that the record holds, and go on in its next or first.")

    def draw(at: int, size: int) -> Chooser:
        if s.simulation_type == "Historical":
            return inflows.replay(years[:, at : at + size], tree)
        rng = np.random.default_rng([s.seed, SIMULATION_STREAM, at])
        return (inflows.fresh if s.simulation_inflows == "out of sample" else tree.sampler)(rng, size, steps)

    return SimulationPlan(count, first, steps, case.simulation_start, continuous, draw), starts
