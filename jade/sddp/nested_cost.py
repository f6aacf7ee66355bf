"""An estimate of a policy's nested, risk-adjusted cost.

It is the sum of residuals of `policy_cost.py`, along paths that are drawn with the probabilities that each cut uses.
Those rank outcomes by the cuts' costs rather than by the policy's own, so the estimate errs only on the low side.
"""

import numpy as np

from jade.arrays import Doubles
from jade.sddp import settling
from jade.sddp.passes import PATH_SOLVE_WORK, Expansion
from jade.sddp.policy import PATHS_PER_ROLLOUT, Policy
from jade.sddp.risk import Risk
from jade.sddp.stepping import Points, draw, step

# Each step solves every outcome, so a path round a cycle is dear. It also averages many residuals by itself.
_FEWEST_PATHS, _FEWEST_CYCLIC_PATHS, _MOST_PATHS = 8, 4, 4000
_LANES_PER_POINT = 2


def nested_residual_sums(policy: Policy, risk: Risk, solves: float, rng: np.random.Generator) -> Doubles:
    """As `residual_sums`, for about as much work as `solves`."""
    graph, outcomes = policy.graph, policy.graph.mean_outcomes
    cycle_work = graph.stages * (outcomes + PATH_SOLVE_WORK)
    fewest = _FEWEST_CYCLIC_PATHS if graph.cyclic else _FEWEST_PATHS
    cycles = settling.first_cycles(graph, solves / (fewest * cycle_work))
    paths = 1 if outcomes == 1 else int(np.clip(solves / (cycles * cycle_work), fewest, _MOST_PATHS))
    sums: list[Doubles] = []
    while (done := sum(map(len, sums))) < paths:
        residuals, states = _follow(policy, risk, min(paths - done, PATHS_PER_ROLLOUT), cycles, rng)
        if not sums and (needed := settling.cycles_needed(graph, states)) > cycles:
            paths, cycles = min(paths, max(fewest, paths * cycles // needed)), needed
            continue
        sums.append(settling.step_weights(graph, cycles) @ residuals)
    return np.concatenate(sums)


def _follow(policy: Policy, risk: Risk, paths: int, cycles: int, rng: np.random.Generator) -> tuple[Doubles, Doubles]:
    """Steps by paths: the residuals, and the states at which they are taken."""
    graph, steps = policy.graph, cycles * policy.graph.stages
    k = len(graph.initial_state)
    residuals, states = np.zeros((steps, paths)), np.empty((steps, paths, k))
    expansions: dict[int, Expansion] = {}
    # The link into the first stage takes the plain mean, as the bound does.
    here = Points.initial(graph, paths)
    picks = draw(here.chances(graph, 0), rng)
    for number in range(steps):
        stage, following = number % graph.stages, (number + 1) % graph.stages
        here, promised = step(policy, stage, here, picks)
        states[number] = here.values[:, :k]
        if not graph.cyclic and not following:
            break
        if following not in expansions:
            expansions[following] = Expansion(policy, following, paths, _LANES_PER_POINT)
        costs = expansions[following].solve(here.values)[..., 0]
        nominal = here.chances(graph, following)
        tilted = np.vstack([risk.probabilities(own[None], own_costs) for own, own_costs in zip(nominal, costs)])
        residuals[number] = graph.discounts[stage] * (tilted * costs).sum(axis=1) - promised
        picks = draw(tilted, rng)
    return residuals, states
