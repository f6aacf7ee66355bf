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
        if self.stall_iterations and self._has_stalled(trainer, self.stall_iterations):
            return "bound_stalled"
        if self.gap_tolerance is not None and done and done % self.gap_interval == 0:
            bound = progress.history[-1][0]
            if self._upper_limit(trainer) - bound <= self.gap_tolerance * abs(bound):
                return "statistical_gap"
        if self.seconds is not None and done and progress.seconds >= self.seconds:
            return "time_limit"
        return None

    def _has_stalled(self, trainer: Trainer, window: int) -> bool:
        progress = trainer.progress
        done = progress.iterations
        if done <= window or not self._is_steady(progress.history[-1][0], progress.history[-1 - window][0]):
            return False
        if trainer.policy.graph.average_cost:
            # Between updates the bound has nowhere to go, so δ must have stalled too, over two updates at least.
            earlier = [update for update in progress.updates if update.iteration <= done - window]
            just_updated = bool(earlier) and progress.updates[-1].iteration == done
            return just_updated and self._is_steady(progress.updates[-1].shift, earlier[-1].shift)
        return trainer.has_seen_the_future()

    def _is_steady(self, now: float, then: float) -> bool:
        return now != 0 and abs(now - then) <= self.stall_tolerance * abs(now)

    def _upper_limit(self, trainer: Trainer) -> float:
        policy, process = trainer.policy, trainer.policy.graph.process
        rng = np.random.default_rng([trainer.plan.seed, trainer.progress.iterations, 0x6A9])
        costs = policy.sample_costs(lambda count, steps: process.sampler(rng, count, steps), self.gap_paths)
        return float(costs.mean() + _ONE_SIDED_95 * costs.std(ddof=1) / np.sqrt(len(costs)))
