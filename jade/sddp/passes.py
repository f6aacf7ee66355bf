"""The forward and backward passes."""

import numpy as np

from jade.arrays import Doubles
from jade.lp.batch import END_STATE, FUTURE, Batch
from jade.sddp.policy import Policy
from jade.sddp.risk import Risk
from jade.seam.process import Paths

# A lane starts by factoring its basis, which fewer outcomes than this would not repay.
_FEWEST_OUTCOMES_PER_LANE = 8


class ForwardPass:
    def __init__(self, policy: Policy, passes: int) -> None:
        self._policy = policy
        graph = policy.graph
        self._batches = [Batch(t, p, graph.process.memory.size, passes, True) for t, p in enumerate(graph.problems)]
        for stage, batch in enumerate(self._batches):
            batch.set_lanes([graph.index((stage, 0))] * passes, range(passes), range(passes + 1))

    def run(self, paths: Paths, start: Doubles) -> tuple[Doubles, Doubles]:
        """The points at which each stage ends (stages by passes), and the stages' costs."""
        graph = self._policy.graph
        markov_states, has_memory = graph.process.markov_states, graph.process.memory.size > 0
        state = start
        for stage, batch in enumerate(self._batches):
            batch.start_state[:], batch.outcome[:] = state, paths.values[stage]
            if has_memory:
                batch.memory[:] = paths.memory[stage]
            if markov_states > 1:
                batch.lane_node[:] = stage * markov_states + paths.markov_state[stage]
            self._policy.solve(batch, paths.year[stage])
            state = batch.end_state
        first = self._batches[0]
        outputs = np.array([batch.outputs for batch in self._batches])
        points = np.concatenate([outputs[..., END_STATE : first.objective_at], paths.memory], axis=2)
        return points, outputs[..., first.objective_at] - outputs[..., FUTURE]


class Expansion:
    """Solves every outcome of one stage at a few points. One solve serves the cuts of all Markov states."""

    def __init__(self, policy: Policy, stage: int, points: int, lanes: int, only_state: int | None = None) -> None:
        self._policy = policy
        graph = policy.graph
        self.outcomes = outcomes = graph.process.stages[stage]
        self._memory = graph.process.memory
        self._states = len(graph.initial_state)
        present = np.flatnonzero(outcomes.counts).tolist() if only_state is None else [only_state]
        first = int(outcomes.starts[present[0]])
        self._part = slice(first, first + int(outcomes.counts[present].sum()))
        self._years = outcomes.year[self._part]
        count = len(self._years)
        self._batch = batch = Batch(stage, graph.problems[stage], self._memory.size, points * count, False)
        plan = []
        for point in range(points):
            for state in present:
                size = int(outcomes.counts[state])
                pieces = max(1, min(lanes // len(present), size // _FEWEST_OUTCOMES_PER_LANE))
                at = point * count + int(outcomes.starts[state]) - first
                plan += [(graph.index((stage, state)), point, at + size * piece // pieces) for piece in range(pieces)]
        nodes, bases, starts = zip(*plan)
        batch.set_lanes(nodes, bases, (*starts, points * count))
        batch.outcome[:] = np.tile(outcomes.shift[self._part], (points, 1))
        self._inputs = batch.inputs.reshape(points, count, -1)
        self._answers = batch.outputs.reshape(points, count, -1)[..., batch.objective_at :]

    def solve(self, points: Doubles) -> Doubles:
        """Points by outcomes by [cost, then its slopes at the point]."""
        k, memory, outcomes = self._states, self._memory, self.outcomes
        self._inputs[..., :k] = points[:, None, :k]
        if not memory.size:
            self._policy.solve(self._batch, self._years)
            return self._answers
        for inputs, before in zip(self._inputs, points[:, k:]):
            values = inputs[:, k : -memory.size] = outcomes.values(self._part, before)
            inputs[:, -memory.size :] = memory.after(values, before)
        self._policy.solve(self._batch, self._years)
        # The chain rule: past memory acts through this stage's outcome, and through the memory that is kept.
        factors = len(memory.projection)
        by_outcome, by_next = self._answers[..., 1 + k : -memory.size], self._answers[..., -memory.size :]
        by_outcome = by_outcome + by_next[..., :factors] @ memory.projection
        by_memory = (by_outcome * outcomes.scale[self._part]) @ outcomes.response
        by_memory[..., : memory.size - factors] += by_next[..., factors:]
        return np.concatenate([self._answers[..., : 1 + k], by_memory], axis=2)

    @property
    def future_costs(self) -> Doubles:
        """Of the last solve."""
        return self._batch.future

    def cuts(self, points: Doubles, risk: Risk, discount: float) -> list[Doubles]:
        """For each point: previous Markov states by [height, then slopes]."""
        nominal = self.outcomes.probabilities
        return [discount * (risk.probabilities(nominal, answer[:, 0]) @ answer) for answer in self.solve(points)]
