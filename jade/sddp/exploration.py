"""Passes that jump to states where the policy would not go, so that the cuts are good there too."""

from dataclasses import dataclass

import numpy as np

from jade.arrays import Doubles
from jade.sddp.graph import PolicyGraph

# Between jumps a pass follows the policy, so that each explored cut rests on fresh cuts after it.
_STAGES_BETWEEN_JUMPS = 8
# One pass in this many instead sweeps every stage at one share of full, which is where people read values.
_PASSES_PER_SWEEP = 4
# How far each of the states that move in step may stray from their common share, at most.
_WIDEST_SCATTER = 0.1
# The part of the draws that lies below zero, where a state may go there.
_SHARE_BELOW_ZERO = 0.05
# Values change fastest at low storage, so draws lean that way.
_LEAN = 1.4
_GOLDEN_RATIO = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Exploration:
    share: float = 0.0
    # The states that tend to rise and fall together. The others are drawn one by one.
    in_step: tuple[bool, ...] = ()

    def jumps(self, graph: PolicyGraph, number: int, rng: np.random.Generator) -> Doubles:
        """Where the `number`th exploring pass is put at the end of each stage. NaN leaves a state as it is."""
        jumps = np.full((graph.stages, len(graph.initial_state)), np.nan)
        sweeps, place = divmod(number, _PASSES_PER_SWEEP)
        if place == _PASSES_PER_SWEEP - 1:
            for stage in range(graph.stages - 1):
                jumps[stage] = self.state(graph, stage, sweeps, rng, is_sweep=True)
            return jumps
        turn, phase = divmod(number - sweeps, _STAGES_BETWEEN_JUMPS)
        for stage in range(phase % max(graph.stages - 1, 1), graph.stages - 1, _STAGES_BETWEEN_JUMPS):
            jumps[stage] = self.state(graph, stage, turn, rng)
        return jumps

    def put_levels(self, graph: PolicyGraph, stage: int, states: Doubles, rng: np.random.Generator) -> None:
        """Set the stores that move in step to one share of full in each state. The shares are evenly spaced."""
        lower, upper = _limits(graph, stage)
        zero, shares = np.clip(0, lower, upper), (np.arange(len(states)) + rng.random()) / max(len(states), 1)
        np.copyto(states, zero + shares[:, None] * (upper - zero), where=np.array(self.in_step, dtype=bool))

    def state(
        self, graph: PolicyGraph, stage: int, turn: int, rng: np.random.Generator, is_sweep: bool = False
    ) -> Doubles:
        """Successive turns spread evenly from empty to full."""
        k, (lower, upper) = len(graph.initial_state), _limits(graph, stage)
        if is_sweep:
            shares = np.full(k, (turn * _GOLDEN_RATIO) % 1)
        else:
            spread = (turn * _GOLDEN_RATIO + stage * 2**0.5) % 1
            common = spread**_LEAN * (1 + _SHARE_BELOW_ZERO) - _SHARE_BELOW_ZERO
            shares = common + rng.random() * _WIDEST_SCATTER * rng.standard_normal(k)
        zero = np.clip(0, lower, upper)
        state = zero + np.where(shares < 0, (zero - lower) / (2 * _SHARE_BELOW_ZERO), upper - zero) * shares
        # Half the time the other states stay near the policy's own, where most questions are asked.
        others = lower + (upper - lower) * rng.random(k) if rng.random() < 0.5 else np.full(k, np.nan)
        return np.clip(np.where(self.in_step, state, others), lower, upper)


def _limits(graph: PolicyGraph, stage: int) -> tuple[Doubles, Doubles]:
    k, problem = len(graph.initial_state), graph.problems[stage]
    lower, upper = problem.lower[:k], problem.upper[:k]
    return lower, np.where(np.isfinite(upper), upper, np.maximum(lower, 2 * graph.initial_state))
