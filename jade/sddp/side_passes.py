"""Single passes from any stage and state, which improve the cuts along their way."""

from dataclasses import dataclass

import numpy as np

from jade.arrays import Doubles
from jade.problem.process import Paths
from jade.sddp.passes import Expansion
from jade.sddp.policy import Policy
from jade.sddp.risk import Risk


@dataclass(frozen=True)
class SidePasses:
    policy: Policy
    risk: Risk
    expansions: list[Expansion]
    # What is taken off the cuts that close an undiscounted cycle, to keep their level.
    cycle_cost: float = 0.0

    @classmethod
    def of(cls, policy: Policy, risk: Risk) -> "SidePasses":
        return cls(policy, risk, [Expansion(policy, stage, 1, 4) for stage in range(policy.graph.stages)])

    def cuts_at(self, stage: int, point: Doubles) -> Doubles:
        """On the cost after a stage: its Markov states by [height, then slopes]."""
        graph = self.policy.graph
        following = (stage + 1) % graph.stages
        cuts = self.expansions[following].cuts(point[None], self.risk, graph.discounts[stage])[0]
        if following == 0:
            cuts[:, 0] -= self.cycle_cost
        return cuts

    def run(self, path: Paths, start: Doubles) -> float:
        """Forward along one path, then back. Returns the most that a new cut raised the future cost, discounted."""
        graph, rollout = self.policy.graph, self.policy.roll_out(path, start)
        points, rise = np.hstack([rollout.states[:, 0], path.memory[:, 0]]), 0.0
        for step in range(len(points) - 2, -1, -1):
            stage = (path.first_stage + step) % graph.stages
            cuts = self.cuts_at(stage, points[step])
            for state in np.flatnonzero(graph.process.stages[stage].counts).tolist():
                self.policy.pools[graph.index((stage, state))].add(cuts[state], points[step])
            own_rise = cuts[path.markov_state[step, 0], 0] - rollout.futures[step, 0]
            rise = max(graph.discounts[stage] * rise, own_rise)
        return float(rise)
