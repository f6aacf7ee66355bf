"""Solves replications in chunks, so that memory does not grow with their number."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from jade.arrays import Doubles, Ints
from jade.lp.batch import Batch
from jade.models.model import Model
from jade.problem.process import Chooser, Paths
from jade.sddp.policy import PATHS_PER_ROLLOUT, Policy
from jade.simulation.results import Catalogue, Results

_MOST_STEPS_PER_CHUNK = 16_000


@dataclass(frozen=True)
class SimulationPlan:
    replications: int
    first_stage: int
    steps: int
    start_state: Doubles
    # Whether each replication starts where the last ended.
    continuous: bool
    # From the first replication and the number of them, to the inflows of their paths.
    draw: Callable[[int, int], Chooser]


class Simulator:
    def __init__(self, model: Model, policy: Policy) -> None:
        self._policy = policy
        self.catalogue = catalogue = Catalogue(model)
        self._readouts = [r.matrix(problem, catalogue.position) for r, problem in zip(model.readouts, model.problems)]
        self._floor = np.full(len(catalogue.position), -np.inf)
        for name, quantity in catalogue.quantities.items():
            if quantity.positive_part:
                self._floor[catalogue.parts[name]] = 0

    def run(self, plan: SimulationPlan) -> Iterator[Results]:
        process = self._policy.graph.process
        per_chunk = max(1, min(PATHS_PER_ROLLOUT, _MOST_STEPS_PER_CHUNK // plan.steps))
        state, after = plan.start_state, None
        for first in range(0, plan.replications, per_chunk):
            count = min(per_chunk, plan.replications - first)
            results = Results(
                self.catalogue,
                first,
                plan.first_stage,
                np.tile(state, (count, 1)),
                np.empty((count, plan.steps), dtype=np.int64),
                np.empty((count, plan.steps), dtype=np.int64),
                np.empty((count, plan.steps)),
                np.empty((count, plan.steps, len(self._floor))),
            )
            size = 1 if plan.continuous else count
            for at in range(0, count, size):
                paths = process.walk(plan.draw(first + at, size), size, plan.steps, plan.first_stage, after)
                results.start_state[at] = state
                ends = self._follow(paths, state, results, at)
                if plan.continuous:
                    state, after = ends[0], (paths.markov_state[-1], paths.memory[-1])
            yield results

    def _follow(self, paths: Paths, state: Doubles, results: Results, at: int) -> Doubles:
        def observe(step: int, order: Ints, batch: Batch) -> None:
            known = batch.detail, batch.start_state, batch.outcome, np.ones((len(order), 1))
            values = (self._readouts[batch.stage] @ np.hstack(known).T).T
            # Adding 0 turns a negative zero into a plain one.
            results.values[at + order, step] = np.maximum(values, self._floor) + 0.0

        rollout = self._policy.roll_out(paths, state, observe)
        rows = slice(at, at + paths.year.shape[1])
        results.inflow_year[rows], results.markov_state[rows] = paths.year.T, paths.markov_state.T
        results.future_cost[rows] = rollout.futures.T
        return rollout.states[-1]
