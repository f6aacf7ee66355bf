"""The rules that end training."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from jade.sddp.progress import Progress
from jade.sddp.trainer import Trainer

# Iterations slow as cuts gather, so a round is planned on this many times the time that they have lately taken.
_SLOWING = 1.15
# A sweep that is dropped counts for nothing, so it may go on to this share of the time limit.
_LATEST_SWEEP_END = 1.1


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
        if progress.sweep:
            is_late = self.seconds is not None and done and progress.seconds >= _LATEST_SWEEP_END * self.seconds
            return "time_limit" if is_late else None
        if self.stall_iterations and self._has_stalled(trainer, self.stall_iterations):
            return "bound_stalled"
        if self.gap_tolerance is not None and self._is_gap_due(progress):
            bound, upper = limits()
            if upper - bound <= self.gap_tolerance * abs(bound):
                return "statistical_gap"
        if self.seconds is not None and done and progress.seconds >= self.seconds:
            return "time_limit"
        return None

    def affordable(self, progress: Progress, pace: float) -> float:
        """How many more iterations there is time for, if each has lately taken `pace` seconds."""
        return math.inf if self.seconds is None or not pace else (self.seconds - progress.seconds) / (_SLOWING * pace)

    def limit(self, trainer: Trainer) -> int:
        """The iteration by which a round that starts now must end."""
        progress = trainer.progress
        if self.seconds is None or progress.iterations < progress.round.end:
            return self.iterations
        return int(min(self.iterations, progress.iterations + self.affordable(progress, trainer.pace())))

    def _is_gap_due(self, progress: Progress) -> bool:
        done, sweep = progress.iterations, progress.last_sweep
        before = sweep[0] if sweep and sweep[1] == done else max(done - 1, 0)
        return done // self.gap_interval > before // self.gap_interval

    def _has_stalled(self, trainer: Trainer, window: int) -> bool:
        progress = trainer.progress
        now, then = progress.iterations, progress.iterations - window
        if progress.last_sweep and trainer.schedule.keeps_sweeping:
            # The passes after a sweep hardly move the bound, though the next sweep may.
            then = min(then, progress.last_sweep[0])
        elif progress.last_sweep and then < progress.last_sweep[1]:
            return False  # The rows of an opening sweep all have one bound.
        if trainer.cycle.is_shifted:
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
