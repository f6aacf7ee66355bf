"""Reports a blend of duals, where a stage's own are not unique."""

from jade.lp.batch import Batch, BatchSolver
from jade.problem.stage import StageProblem


class BlendedDuals:
    """A solver whose reported duals are a weighted mean of those of nearby problems, with the same rows.

    If they are near enough, each of their duals is optimal for the problem itself, and so is the mean.
    """

    def __init__(self, own: BatchSolver, nearby: list[tuple[float, list[StageProblem], BatchSolver]]) -> None:
        """It closes the `nearby` solvers, each of which comes with its weight and its problems."""
        self._own, self._nearby = own, nearby
        self.bases, self.handed_over = own.bases, own.handed_over

    def solve(self, batch: Batch, lanes: range | None = None) -> None:
        self._own.solve(batch)
        if not batch.detail_at:
            return
        duals = []
        for weight, problems, solver in self._nearby:
            problem = problems[batch.stage]
            other = Batch(batch.stage, problem, batch.memory.shape[1], len(batch.inputs), True, True)
            other.set_lanes(batch.lane_node, batch.lane_basis, batch.lane_start)
            other.inputs[:] = batch.inputs
            solver.solve(other)
            duals.append(weight * other.detail[:, problem.columns :])
        batch.detail[:, -problem.rows :] = sum(duals)

    def close(self) -> None:
        for solver in (self._own, *(solver for *_, solver in self._nearby)):
            solver.close()
