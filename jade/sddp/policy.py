"""A policy graph with its cuts and a solver: everything needed to make decisions."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from types import TracebackType
from typing import TypeVar

import numpy as np

from jade.arrays import Doubles, Ints
from jade.lp.batch import Batch
from jade.lp.choice import SolverChoice
from jade.lp.diagnosis import UnsolvedStageError
from jade.lp.library import LANE_GROUPS
from jade.problem.cuts import Cuts, Node
from jade.problem.process import Paths
from jade.sddp.graph import PolicyGraph
from jade.sddp.pool import KEEP_ALL, Pool, Selection

Result = TypeVar("Result")

# Rollouts are cut into fixed pieces, so that their results do not depend on who solves them.
PATHS_PER_LANE = 32
PATHS_PER_ROLLOUT = 256
_ROLLOUT_BASES = PATHS_PER_ROLLOUT // PATHS_PER_LANE
_MOST_QUICK_ROWS = 3000
# A lane of a larger stage starts from cold, which fewer paths than this would not repay.
_FEWEST_PATHS_PER_LANE = 6


def _paths_per_lane(rows: int, paths: int) -> int:
    """Large stages take long to solve, so even a few paths are shared out evenly."""
    if rows <= _MOST_QUICK_ROWS:
        return PATHS_PER_LANE
    return min(max(-(-paths // LANE_GROUPS), _FEWEST_PATHS_PER_LANE), PATHS_PER_LANE)


@dataclass(frozen=True)
class Rollout:
    # Steps by paths, in undiscounted dollars.
    costs: Doubles
    futures: Doubles
    # The same by states, at the end of each step.
    states: Doubles


class Policy:
    def __init__(
        self,
        graph: PolicyGraph,
        choice: SolverChoice,
        cuts: Mapping[Node, Cuts],
        selection: Selection = KEEP_ALL,
        training_bases: int = 0,
        seed: int = 0,
    ) -> None:
        self.graph = graph
        self.solves = 0
        self._training_bases = training_bases
        self.pools: list[Pool] = []
        for stage, floor in enumerate(graph.floors):
            is_given = stage == graph.stages - 1 and not graph.cyclic
            for state in range(graph.process.markov_states):
                voters = self._draw_states(stage, selection.samples, seed) if selection.patience >= 0 else None
                pool = Pool(graph.dimensions, floor, *((KEEP_ALL, None) if is_given else (selection, voters)))
                if start := cuts.get((stage, state)):
                    pool.extend(start)
                self.pools.append(pool)
        self.solver = choice.start(graph.problems, [pool.cuts for pool in self.pools], training_bases + _ROLLOUT_BASES)

    def __enter__(self) -> "Policy":
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self.solver.close()

    def _draw_states(self, stage: int, count: int, seed: int) -> Doubles:
        """Uniform within the states' bounds, and up to twice the initial memory."""
        problem, memory = self.graph.problems[stage], self.graph.process.memory.initial
        lower, upper = problem.lower[: problem.states], problem.upper[: problem.states]
        upper = np.where(np.isfinite(upper), upper, np.maximum(lower, 2 * self.graph.initial_state))
        low, high = np.append(lower, 0 * memory), np.append(upper, 2 * memory)
        return low + (high - low) * np.random.default_rng([seed, stage, 0x5E1]).random((count, len(low)))

    def cuts(self, counts: list[int] | None = None) -> dict[Node, Cuts]:
        """Every cut, selected or not. `counts` goes back to an earlier size of each pool."""
        indices = {node: self.graph.index(node) for node in self.graph.nodes}
        return {node: self.pools[i].all_cuts(counts[i] if counts else None) for node, i in indices.items()}

    def solve(self, batch: Batch, years: Ints) -> None:
        """`years` repeats over the tasks, and is only for the message if one fails."""
        self.solves += len(batch.inputs)
        try:
            self.solver.solve(batch)
        except UnsolvedStageError as error:
            year = years[error.task % len(years)]
            error.circumstance = f" (stage {batch.stage + 1}) with " + (
                f"inflow year {year}" if year else "a sampled inflow"
            )
            raise

    @contextlib.contextmanager
    def attempt(self, stage: int) -> Iterator[None]:
        """Solves that may well fail. If one does, they leave no trace, whichever thread or rank did them."""
        solver, nodes = self.solver, self._nodes(stage)
        bases, handed_over = solver.bases[nodes].copy(), solver.handed_over
        try:
            yield
        except UnsolvedStageError:
            solver.bases[nodes], solver.handed_over = bases, handed_over
            raise

    def tried(self, stage: int, work: Callable[[], Result]) -> Result | None:
        """None if the stage has no solution, as it may not from a state that no policy reaches."""
        try:
            with self.attempt(stage):
                return work()
        except UnsolvedStageError:
            return None

    @contextlib.contextmanager
    def interim(self, stage: int) -> Iterator[None]:
        """The cuts that a stage gets in the meantime are taken out again, with the bases that may hold them."""
        nodes = self._nodes(stage)
        bases, pools = self.solver.bases[nodes].copy(), self.pools[nodes]
        with contextlib.ExitStack() as stack:
            stack.callback(self.solver.bases.__setitem__, nodes, bases)
            for pool in pools:
                stack.enter_context(pool.interim())
            yield

    def _nodes(self, stage: int) -> slice:
        return slice(self.graph.index((stage, 0)), self.graph.index((stage + 1, 0)))

    def basis_for(self, point: int) -> int:
        """That of the forward pass which led to the point, or of the rollouts."""
        return min(point, self._training_bases)

    def roll_out(
        self, paths: Paths, start: Doubles, observe: Callable[[int, Ints, Batch], None] | None = None
    ) -> Rollout:
        """Follow up to PATHS_PER_ROLLOUT paths. `observe` gets each step, its tasks' paths and its batch."""
        graph = self.graph
        steps, count = paths.year.shape
        costs, futures = np.empty((2, steps, count))
        states = np.broadcast_to(start, (count, len(graph.initial_state))).copy()
        visited = np.empty((steps, *states.shape))
        batches: dict[int, Batch] = {}
        for step in range(steps):
            stage = (paths.first_stage + step) % graph.stages
            batch = batches.get(stage) or Batch(
                stage, graph.problems[stage], graph.process.memory.size, count, True, observe is not None
            )
            if steps > graph.stages and count <= PATHS_PER_LANE:
                batches[stage] = batch
            # In a large stage, paths whose storage is worth much the same share a lane, which halves the pivots.
            is_large = step and graph.problems[stage].rows > _MOST_QUICK_ROWS
            order = np.lexsort((futures[step - 1] if is_large else np.zeros(count), paths.markov_state[step]))
            lanes, first, per_lane = [], 0, _paths_per_lane(graph.problems[stage].rows, count)
            for state, size in enumerate(np.bincount(paths.markov_state[step]).tolist()):
                for piece, at in enumerate(range(first, first + size, per_lane)):
                    lanes.append((graph.index((stage, state)), self._training_bases + piece, at))
                first += size
            nodes, bases, starts = zip(*lanes)
            batch.set_lanes(nodes, bases, (*starts, count))
            batch.start_state[:], batch.outcome[:] = states[order], paths.values[step, order, : batch.outcome.shape[1]]
            batch.memory[:] = paths.memory[step, order]
            self.solve(batch, paths.year[step, order])
            costs[step, order], futures[step, order] = batch.objective - batch.future, batch.future
            states[order] = batch.end_state
            visited[step] = states
            if observe:
                observe(step, order, batch)
        return Rollout(costs, futures, visited)
