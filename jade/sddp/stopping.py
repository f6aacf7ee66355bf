"""The rules that end training."""

from collections.abc import Callable
from dataclasses import dataclass

from jade.sddp.trainer import Trainer


@dataclass(frozen=True)
class StoppingRules:
    iterations: int
    seconds: float | None = None
    stall_iterations: int | None = None
    stall_tolerance: float = 0.0
    gap_tolerance: float | None = None
    gap_interval: int = 100

    def reason(self, trainer: Trainer, limits: Callable[[], tuple[float, float]]) -> str | None:
        """The rule that says to stop now, if any. `limits` measures the bound, and the most that the policy costs."""
        progress = trainer.progress
        done = progress.iterations
        if done >= self.iterations:
            return "iteration_limit"
        if self.stall_iterations and self._has_stalled(trainer, self.stall_iterations):
            return "bound_stalled"
        if self.gap_tolerance is not None and done and done % self.gap_interval == 0:
            bound, upper = limits()
            if upper - bound <= self.gap_tolerance * abs(bound):
                return "statistical_gap"
        if self.seconds is not None and done and progress.seconds >= self.seconds:
            return "time_limit"
        return None

    def _has_stalled(self, trainer: Trainer, window: int) -> bool:
        progress = trainer.progress
        now, then = progress.iterations, progress.iterations - window
        if trainer.is_shifted:
            # Between updates the bound has nowhere to go, so it is judged from one update to another.
            earlier = [update for update in progress.updates if update.iteration <= then]
            if not earlier or progress.updates[-1].iteration < now:
                return False
            then = earlier[-1].iteration
            if not self._is_steady(progress.updates[-1].shift, earlier[-1].shift):
                return False
        if then < 1 or not self._is_steady(progress.history[-1].bound, progress.history[then - 1].bound):
            return False
        return trainer.policy.graph.average_cost or trainer.root.has_seen_the_future()

    def _is_steady(self, now: float, then: float) -> bool:
        return now != 0 and abs(now - then) <= self.stall_tolerance * abs(now)
