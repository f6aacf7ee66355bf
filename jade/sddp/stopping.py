"""The rules that end training."""

from dataclasses import dataclass

import numpy as np

from jade.sddp.trainer import Trainer

_ONE_SIDED_95 = 1.6449


@dataclass(frozen=True)
class StoppingRules:
    iterations: int
    seconds: float | None = None
    stall_iterations: int | None = None
    stall_tolerance: float = 0.0
    gap_tolerance: float | None = None
    gap_interval: int = 100
    gap_paths: int = 500

    def reason(self, trainer: Trainer) -> str | None:
        """The rule that says to stop now, if any."""
        progress = trainer.progress
        done = progress.iterations
        if done >= self.iterations:
            return "iteration_limit"
        if self.stall_iterations and done > self.stall_iterations:
            now, then = progress.history[-1][0], progress.history[-1 - self.stall_iterations][0]
            if abs(now - then) <= self.stall_tolerance * abs(now):
                return "bound_stalled"
        if self.gap_tolerance is not None and done and done % self.gap_interval == 0:
            bound = progress.history[-1][0]
            if self._upper_limit(trainer) - bound <= self.gap_tolerance * abs(bound):
                return "statistical_gap"
        if self.seconds is not None and done and progress.seconds >= self.seconds:
            return "time_limit"
        return None

    def _upper_limit(self, trainer: Trainer) -> float:
        policy, process = trainer.policy, trainer.policy.graph.process
        rng = np.random.default_rng([trainer.plan.seed, trainer.progress.iterations, 0x6A9])
        costs = policy.sample_costs(lambda count, steps: process.sampler(rng, count, steps), self.gap_paths)
        return float(costs.mean() + _ONE_SIDED_95 * costs.std(ddof=1) / np.sqrt(len(costs)))
