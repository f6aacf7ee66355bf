"""Closes a cycle: the first stage's costs become the last stage's cuts."""

import numpy as np

from jade.arrays import Doubles
from jade.problem.cuts import Cuts, Node
from jade.sddp import shifting
from jade.sddp.passes import Expansion, add_cuts
from jade.sddp.plan import TrainingPlan
from jade.sddp.policy import Policy
from jade.sddp.progress import Progress, TerminalUpdate
from jade.sddp.starts import Departure

# How often the proof of δ may solve the first stage: for each new cut, and at most in one update.
_LOOKS_PER_CUT, _MOST_LOOKS = 3, 300


class Cycle:
    def __init__(self, policy: Policy, plan: TrainingPlan, progress: Progress) -> None:
        self._policy, self._plan, self._progress = policy, plan, progress
        graph = policy.graph
        self.is_shifted = shifting.is_shifted(graph, plan.explores)
        self._last = graph.stages - 1
        self._pools = {state: policy.pools[graph.index((t, state))] for t, state in graph.nodes if t == self._last}

    def closing_points(self, departure: Departure, ends: Doubles) -> Doubles:
        """The first stage has just been refined from where a pass began, so the cut is best made there.

        A pass that started afresh with unshifted cuts is cut where it ended, or no later year would ever be seen.
        """
        all_at_start = departure.goes_on or (self.is_shifted and not self._plan.always_reset)
        at_start = departure.explores | all_at_start
        return np.where(at_start[:, None], departure.points, ends)

    def close(self, points: Doubles, cuts: Doubles, explored: np.ndarray, iteration: int) -> None:
        """Take in the cuts of the iterations up to this one. Shifted cuts wait for the next update."""
        progress = self._progress
        if not self.is_shifted:
            add_cuts(self._policy, self._last, points, cuts)
            return
        gathered = [np.hstack([cut, np.tile(point, (len(cut), 1))]) for point, cut in zip(points, cuts)]
        progress.gathered, progress.explored = progress.gathered + gathered, progress.explored + explored.tolist()
        interval = self._plan.update_interval
        if not self._policy.graph.average_cost:
            # Early updates come sooner, so that a short run still sees many years.
            interval = min(interval, 1 + iteration // 20)
        if iteration - (progress.updates[-1].iteration if progress.updates else 0) >= interval:
            self._update(iteration)

    def _update(self, iteration: int) -> None:
        progress = self._progress
        shifted = self._shift(iteration, _LOOKS_PER_CUT * len(progress.gathered))
        for state, pool in self._pools.items():
            pool.extend(shifted.cuts[state])
        progress.updates = [*progress.updates, shifted.update]
        progress.gathered, progress.explored = [], []
        progress.margins, progress.weakest = shifted.margins, shifted.weakest

    def _shift(self, iteration: int, looks: int) -> shifting.Shifted:
        policy = self._policy
        first_stage, solves = Expansion(policy, 0, 1, self._plan.lanes), policy.solves

        def look(point: Doubles) -> Doubles:
            with policy.attempt(0):
                return first_stage.cuts(point[None], self._plan.risk, policy.graph.discounts[-1])[0]

        old = {state: pool.all_cuts() for state, pool in self._pools.items()}
        shifted = shifting.shift_gathered(policy.graph, old, self._progress, iteration, look, looks)
        policy.solves = solves  # So that measuring the gap on the way changes nothing that follows.
        return shifted

    def finished(self, cuts: dict[Node, Cuts]) -> tuple[dict[Node, Cuts], list[TerminalUpdate]]:
        """These cuts with those that wait, at their proven level; and the updates behind them."""
        graph, progress = self._policy.graph, self._progress
        updates = progress.updates
        # An average-cost run leaves a few last cuts out, since their δ would be a poor estimate.
        if progress.gathered and not (graph.average_cost and updates):
            shifted = self._shift(progress.iterations, min(progress.iterations, _MOST_LOOKS))
            cuts = cuts | {(self._last, s): cuts[self._last, s].joined(own) for s, own in shifted.cuts.items()}
            updates = [*updates, shifted.update]
        return shifting.raised(graph, cuts, shifting.rise(graph, updates)), updates
