"""Passes that jump to states where the policy would not go, so that the cuts are good there too."""

from dataclasses import dataclass

import numpy as np

from jade.arrays import Doubles
from jade.sddp.graph import PolicyGraph

# Between jumps a pass follows the policy, so that each explored cut rests on fresh cuts after it.
_STAGES_BETWEEN_JUMPS = 6
# How far each of the states that move in step may stray from their common share, at most.
_WIDEST_SCATTER = 0.08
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
        turn, phase = divmod(number, _STAGES_BETWEEN_JUMPS)
        for stage in range(phase % max(graph.stages - 1, 1), graph.stages - 1, _STAGES_BETWEEN_JUMPS):
            jumps[stage] = self.state(graph, stage, turn, rng)
        # No earlier jump leads to the first stage's end, so it gets more of its own.
        if phase % 2 and not graph.cyclic:
            jumps[0] = self.state(graph, 0, number + 10**6, rng)
        return jumps

    def state(self, graph: PolicyGraph, stage: int, turn: int, rng: np.random.Generator) -> Doubles:
        """Successive turns spread evenly from empty to full."""
        k, problem = len(graph.initial_state), graph.problems[stage]
        lower, upper = problem.lower[:k], problem.upper[:k]
        upper = np.where(np.isfinite(upper), upper, np.maximum(lower, 2 * graph.initial_state))
        spread = (turn * _GOLDEN_RATIO + stage * 2**0.5) % 1
        common = spread**_LEAN * (1 + _SHARE_BELOW_ZERO) - _SHARE_BELOW_ZERO
        shares = common + rng.random() * _WIDEST_SCATTER * rng.standard_normal(k)
        zero = np.clip(0, lower, upper)
        state = zero + np.where(shares < 0, (zero - lower) / (2 * _SHARE_BELOW_ZERO), upper - zero) * shares
        # Half the time the other states stay near the policy's own, where most questions are asked.
        others = lower + (upper - lower) * rng.random(k) if rng.random() < 0.5 else np.full(k, np.nan)
        return np.clip(np.where(self.in_step, state, others), lower, upper)
