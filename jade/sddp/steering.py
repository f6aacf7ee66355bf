"""Which first decision each pass and each sweep tries: a level method.

The cuts underrate whatever has not been tried, so their cheapest decision swings from one limit to another, and cuts
that are made there say little about the decision that is taken in the end. Most trials instead go from a centre only
as far as it takes to gain a share of what the cheapest promises. The centre is the median of recent trials.
"""

import numpy as np

from jade.arrays import Doubles
from jade.problem.decision import Decision
from jade.sddp.decision_cost import ROUNDING, DecisionCost
from jade.sddp.passes import RootBound
from jade.sddp.policy import Policy
from jade.sddp.progress import Progress

_GAINED_SHARE = 0.5
# One trial in this many is the cheapest itself, which is what raises the bound and makes a small tree exact.
_TRIALS_PER_CHEAPEST = 4
_RECENT_SHARE, _MOST_RECENT = 0.3, 100
_LOOKS, _MANY_LOOKS, _PLANES_PER_PART = 3, 60, 6
# A sweep tries decisions that cost more than the centre by up to this share of what the last round added to the bound.
_SPREAD_SHARE, _LOOKS_PER_EDGE = 0.2, 10
# Each of those leans towards two or three of the edges.
_EDGE_CONCENTRATION = 0.15
# Looking stops when the cheapest is known to this share of what it promises.
_SURE_SHARE = 0.1
# At a lower limit of 0 a stage's duals are not unique, and may overstate what a unit is worth. A hair above, they are.
HAIR = 1e-4


def step_up(decision: Decision, part: int) -> Doubles:
    """The lower limits, with one unit more of one part."""
    return decision.lower + (np.arange(len(decision)) == part)


def centre_of(progress: Progress, decision: Decision) -> Doubles:
    if progress.trials is None:
        return decision.lower
    recent = progress.trials[-min(1 + int(_RECENT_SHARE * len(progress.trials)), _MOST_RECENT) :]
    return np.clip(np.median(recent, axis=0), decision.lower, decision.upper)


class Steering:
    def __init__(self, policy: Policy, root: RootBound, progress: Progress) -> None:
        assert policy.graph.carrier
        self._policy, self._root, self._progress = policy, root, progress
        self._decision = policy.graph.carrier.decision

    def trial(self) -> Doubles:
        """The decision for the next iteration's passes."""
        progress, decision = self._progress, self._decision
        if progress.trials is None:
            progress.trials = decision.lower[None]
            return decision.lower + HAIR
        cost, centre = DecisionCost(self._policy, self._root, progress.planes), centre_of(progress, decision)
        cheapest = cost.lowest(0)
        turn, place = divmod(len(progress.trials), _TRIALS_PER_CHEAPEST)
        if place:
            level = cost.at(centre) - _GAINED_SHARE * (cost.at(centre) - cheapest.cost)
            trial = cost.nearest(centre, level, cheapest.decision)
        else:
            trial = cheapest.decision
        progress.trials = np.vstack([progress.trials, trial])
        unused = np.flatnonzero(trial <= decision.lower)
        if not place and turn % 2 and len(unused):
            # The cuts must also learn what a part would be worth, if it is never taken.
            trial = cost.lowest(_LOOKS, lower=step_up(decision, unused[turn // 2 % len(unused)])).decision
        progress.planes = cost.planes
        return np.maximum(trial, decision.lower + HAIR) if place else trial

    def spread(self, count: int, rng: np.random.Generator) -> Doubles:
        """Decisions for a sweep's points: between the centre and the edges of what the cuts find nearly as cheap."""
        progress, decision = self._progress, self._decision
        cost, centre = DecisionCost(self._policy, self._root, progress.planes), centre_of(progress, decision)
        now = progress.history[-1].bound
        before = progress.history[progress.last_sweep[0] - 1 if progress.last_sweep else 0].bound
        slack = max(_SPREAD_SHARE * (now - before), ROUNDING * max(abs(now), 1.0))
        level = max(cost.look(centre).cost, cost.at(centre)) + slack
        edges = [
            cost.furthest(part, sign, level, slack / 4, _LOOKS_PER_EDGE)
            for part in range(len(decision))
            for sign in (-1, 1)
        ]
        towards = rng.dirichlet(np.full(len(edges), _EDGE_CONCENTRATION), count) @ np.array(edges)
        return np.maximum(centre + rng.random((count, 1)) * (towards - centre), decision.lower + HAIR)

    def bound(self, is_after_sweep: bool) -> tuple[float, Doubles]:
        """The least cost of any decision; and its slopes in the initial state, at the centre."""
        progress, decision = self._progress, self._decision
        cost = DecisionCost(self._policy, self._root, progress.planes)
        assert progress.trials is not None
        cost.look(progress.trials[-1])
        at_centre, slopes = cost.look(centre_of(progress, decision)), cost.state_slopes
        # A sweep outdates every plane. With a single stage, looking is all that there is to do.
        if is_after_sweep or self._policy.graph.stages == 1:
            cheapest = cost.lowest(_MANY_LOOKS)
        else:
            cheapest = cost.lowest(_LOOKS, _SURE_SHARE * (at_centre.cost - cost.lowest(0).cost))
        progress.planes = cost.useful_planes(cheapest.decision, _PLANES_PER_PART * (len(decision) + 2))
        return cheapest.cost, slopes
