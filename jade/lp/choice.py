"""Puts together the solver of batches that a run asked for."""

import logging
from dataclasses import dataclass
from typing import Any

from jade.lp.backend import Engine
from jade.lp.batch import BatchSolver
from jade.lp.cut_set import CutSet
from jade.lp.library import LibrarySolver
from jade.lp.ranks import Ranks
from jade.problem.stage import StageProblem

# Each thread's inverse takes 8 bytes times the square of the rows. Past this many, it also loses its lead in speed.
MOST_ACCELERATED_ROWS = 3000

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class SolverChoice:
    engine: Engine
    accelerator: bool
    threads: int
    # An MPI communicator, if the run is spread over ranks.
    world: Any = None

    def start(self, problems: list[StageProblem], cut_sets: list[CutSet], bases_per_node: int) -> BatchSolver:
        rows = max(problem.rows for problem in problems)
        solver: BatchSolver
        if self.accelerator and rows <= MOST_ACCELERATED_ROWS:
            from jade.lp.accelerator.threads import Accelerator

            solver = Accelerator(LibrarySolver(self.engine, problems, cut_sets, 1), bases_per_node, self.threads)
        else:
            if self.accelerator:
                log.info("A stage has %d rows, too many for the accelerator, so the LP solver takes over.", rows)
            solver = LibrarySolver(self.engine, problems, cut_sets, self.threads)
        return Ranks(solver, self.world) if self.world and self.world.Get_size() > 1 else solver
