"""Solves replications in chunks, so that memory does not grow with their number."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from jade.arrays import Doubles, Ints
from jade.lp.batch import Batch
from jade.models.model import Model, Periods
from jade.problem.process import Chooser, Paths
from jade.sddp.policy import PATHS_PER_ROLLOUT, Policy
from jade.simulation.results import Catalogue, Results

_MOST_STEPS_PER_CHUNK = 16_000
_MOST_VALUES_PER_CHUNK = 25_000_000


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

    @property
    def stages(self) -> range:
        return range(self.first_stage, self.first_stage + self.steps)


class Simulator:
    def __init__(self, model: Model, policy: Policy, periods: Periods | None = None) -> None:
        """With `periods`, the policy must be on their problems."""
        self._policy, self._periods = policy, periods
        self._readings = periods.readings if periods else model.readings
        self.catalogue = catalogue = Catalogue(model, self._readings)
        self._places = [np.array([catalogue.position[label] for label in r.labels]) for r in self._readings]

    def run(self, plan: SimulationPlan, on_step: Callable[[int, int], None] | None = None) -> Iterator[Results]:
        """`on_step` gets the stages that have been solved, and their number in all."""
        process, width = self._policy.graph.process, len(self.catalogue.position)
        most_steps = (
            min(_MOST_STEPS_PER_CHUNK, _MOST_VALUES_PER_CHUNK // width) if self._periods else _MOST_STEPS_PER_CHUNK
        )
        per_chunk = max(1, min(PATHS_PER_ROLLOUT, most_steps // plan.steps))
        solved = 0

        def count_solved(stages: int) -> None:
            nonlocal solved
            solved += stages
            if on_step:
                on_step(solved, plan.replications * plan.steps)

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
                np.zeros((count, plan.steps, width)),
            )
            size = 1 if plan.continuous else count
            for at in range(0, count, size):
                paths = process.walk(plan.draw(first + at, size), size, plan.steps, plan.first_stage, after)
                results.start_state[at] = state
                ends = self._follow(paths, state, results, at, count_solved)
                if plan.continuous:
                    state, after = ends[0], (paths.markov_state[-1], paths.memory[-1])
            yield results

    def _follow(
        self, paths: Paths, state: Doubles, results: Results, at: int, on_solved: Callable[[int], None]
    ) -> Doubles:
        def observe(step: int, order: Ints, batch: Batch) -> None:
            values = self._readings[batch.stage].values(batch.known)
            results.values[at + order[:, None], step, self._places[batch.stage]] = values
            on_solved(len(order))

        rollout = self._policy.roll_out(self._with_period_weather(paths), state, observe)
        rows = slice(at, at + paths.year.shape[1])
        results.inflow_year[rows], results.markov_state[rows] = paths.year.T, paths.markov_state.T
        results.future_cost[rows] = rollout.futures.T
        return rollout.states[-1]

    def _with_period_weather(self, paths: Paths) -> Paths:
        """An outcome ends with its weather, and that with its year, which finds the weather by periods."""
        if not self._periods or not self._periods.weather[0].size:
            return paths
        problems, steps = self._periods.problems, []
        for step, values in enumerate(paths.values):
            stage = (paths.first_stage + step) % len(problems)
            by_year = self._periods.weather[stage]
            sites = problems[stage].inputs - problems[stage].states - by_year.shape[1]
            steps.append(np.hstack([values[:, :sites], by_year[np.searchsorted(by_year[:, -1], values[:, -1])]]))
        # Stages differ in width if only some have a block of no hours.
        width = max(values.shape[1] for values in steps)
        return replace(paths, values=np.array([np.pad(own, ((0, 0), (0, width - own.shape[1]))) for own in steps]))
