"""What a policy costs, with its own cuts as a control variate.

At each state that a path visits, the residual is the next stage's expected cost, with its cuts, less what the cuts
said that it would be. The policy's cost is its bound plus the expected, discounted sum of these residuals. That sum
varies far less from path to path than the cost does.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from jade.arrays import Doubles
from jade.problem.process import Chooser, Process
from jade.sddp import settling
from jade.sddp.graph import PolicyGraph
from jade.sddp.passes import PATH_SOLVE_WORK, Expansion
from jade.sddp.policy import PATHS_PER_ROLLOUT, Policy

_FEWEST_PATHS, _MOST_PATHS = 12, 4000
_POINTS_PER_BATCH = 64
_LANES_PER_POINT = 2


@dataclass(frozen=True)
class SampleSize:
    paths: int
    cycles: int
    # How many of each path's steps have their residual worked out.
    residuals: int

    @classmethod
    def within(cls, graph: PolicyGraph, solves: float, paths: int | None = None) -> "SampleSize":
        """About as much work as that many solves of training. Many paths with a few residuals each use it best."""
        outcomes = graph.mean_outcomes
        is_certain = outcomes == 1
        cycle_work = PATH_SOLVE_WORK * graph.stages
        cycles = settling.first_cycles(graph, solves / (2 * cycle_work * (1 if is_certain else _FEWEST_PATHS)))
        residuals = min(cycles * graph.stages, math.ceil((1 if graph.cyclic else 3) * cycles * cycle_work / outcomes))
        affordable = solves / (cycles * cycle_work + residuals * outcomes)
        return cls(
            paths or (1 if is_certain else int(np.clip(affordable, _FEWEST_PATHS, _MOST_PATHS))), cycles, residuals
        )

    def lengthened(self, cycles: int) -> "SampleSize":
        """Longer paths, and fewer if there are any to spare."""
        paths = min(self.paths, max(_FEWEST_PATHS, self.paths * self.cycles // cycles))
        return replace(self, paths=paths, cycles=cycles, residuals=self.residuals * cycles // self.cycles)


def residual_sums(
    policy: Policy, process: Process, draw: Callable[[int, int], Chooser], size: SampleSize, rng: np.random.Generator
) -> Doubles:
    """For each path, an estimate of the policy's cost less its bound; in an average-cost run, of its cost a cycle.

    `draw` takes a number of paths and of steps. Each stage of `process` must be a fair sample of what it draws.
    On a cycle, paths are lengthened until they have settled, which raises `UnsettledError` if they never do.
    """
    graph, weights = policy.graph, settling.step_weights(policy.graph, size.cycles)
    sums = np.zeros(size.paths)
    for first in range(0, size.paths, PATHS_PER_ROLLOUT):
        own = sums[first : first + PATHS_PER_ROLLOUT]
        sampled = _sampled_weights(weights, len(own), size.residuals, rng)
        paths = process.walk(draw(len(own), len(weights)), len(own), len(weights))
        rollout = policy.roll_out(paths, graph.initial_state)
        if not first and (cycles := settling.cycles_needed(graph, rollout.states)) > size.cycles:
            return residual_sums(policy, process, draw, size.lengthened(cycles), rng)
        step, path = np.nonzero(sampled)
        for stage in range(graph.stages):
            here = np.flatnonzero(step % graph.stages == stage)
            for start in range(0, len(here), _POINTS_PER_BATCH):
                at = step[here[start : start + _POINTS_PER_BATCH]], path[here[start : start + _POINTS_PER_BATCH]]
                points = np.hstack([rollout.states[at], paths.memory[at]])
                expected = _expected_costs(policy, process, (stage + 1) % graph.stages, points, paths.markov_state[at])
                np.add.at(own, at[1], sampled[at] * (graph.discounts[stage] * expected - rollout.futures[at]))
    return sums


def _expected_costs(policy: Policy, process: Process, stage: int, points: Doubles, previous: np.ndarray) -> Doubles:
    outcomes = process.stages[stage]
    costs = Expansion(policy, stage, len(points), _LANES_PER_POINT, outcomes=outcomes).solve(points)[..., 0]
    return (outcomes.probabilities[previous] * costs).sum(axis=1)


def _sampled_weights(weights: Doubles, paths: int, residuals: int, rng: np.random.Generator) -> Doubles:
    """Steps by paths, with `weights` as their mean: one step is drawn from each equal share of the weight."""
    if residuals >= np.count_nonzero(weights):
        return np.repeat(weights[:, None], paths, axis=1)
    # On long paths, late steps weigh little, but may hold all of the cost. The root gives them more of the draws.
    chances = np.sqrt(weights)
    reached = chances.cumsum()
    shares = (np.arange(residuals)[:, None] + rng.random((residuals, paths))) / residuals
    steps, sampled = np.searchsorted(reached, shares * reached[-1]), np.zeros((len(weights), paths))
    np.add.at(sampled, (steps, np.arange(paths)), chances[steps] * reached[-1] / residuals)
    return sampled
