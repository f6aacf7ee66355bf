"""When sweeps come, and how wide they are.

Training runs in rounds: a sweep, then passes that mend the weak spots which the new policy seeks out. A sweep buries
the cuts before it, so each round is about as long as all before it. Rounds end at fixed, round numbers of iterations,
whatever the run's own limit. A limit only cuts the last one short.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

from jade.sddp.graph import PolicyGraph
from jade.sddp.plan import TrainingPlan
from jade.sddp.progress import Fork, Progress
from jade.sddp.shifting import is_shifted

_FINITE_ENDS = (10, 30, 100, 300, 1000, 2000, 5000)
# A sweep takes a cycle's cuts only one year further, so its rounds are shorter.
_CYCLIC_ENDS = (60, 100, 150, 200, 300, 400, 600, 800, 1000, 1500, 2000, 3000, 4000, 5000)
_LONGEST_ROUND = 5000
_SWEPT_SHARE = 0.85
_FEWEST_SWEPT = 8
# Passes soon visit every path of a smaller tree that matters, and then converge exactly.
_FEWEST_PATHS = 100_000
# Another policy's states are good from the start, so the short rounds that would find them are left out.
# On a cycle, or where no more sweeps follow, a short one is enough.
_FIRST_VISITED_END, _SHORT_VISITED_END = 300, 30


@dataclass(frozen=True)
class Round:
    """Counted in iterations."""

    swept: int
    end: int
    is_cut_short: bool


class Schedule:
    def __init__(self, graph: PolicyGraph, plan: TrainingPlan) -> None:
        self._graph, self._is_shifted = graph, is_shifted(graph, plan.explores)
        sizes = [len(outcomes) for outcomes in graph.process.stages]
        is_large = max(sizes) > 1 if graph.cyclic else math.prod(sizes[:-1]) >= _FEWEST_PATHS
        self._sweeps = plan.sweeps and is_large
        # Passes must find roughly where a first decision lies, before a sweep is worth making.
        self._has_visited = plan.visited is not None and (graph.cyclic or graph.stages > 1) and not graph.carrier

    def round_from(self, start: int, limit: int) -> Round:
        """It has no sweep if there is too little room before `limit`."""
        if start == 0 and self._has_visited:
            is_long = self._sweeps and not self._graph.cyclic
            full_end = _FIRST_VISITED_END if is_long else _SHORT_VISITED_END
        elif not self._sweeps:
            return Round(0, start + 1, False)
        elif start < (first_end := next(self._ends())):
            return Round(0, first_end, False)
        else:
            full_end = next(end for end in self._ends() if end > start)
        end = max(start + 1, min(full_end, limit))
        swept = round(_SWEPT_SHARE * (end - start))
        return Round(swept if swept >= _FEWEST_SWEPT or not start else 0, end, end < full_end)

    def fork_to_redo(self, progress: Progress, limit: int, affordable: float) -> Fork | None:
        """Where a resumed run must go back to, to be the run that had this `limit` from the start.

        `affordable` is how many more iterations there is time for.
        """
        fork = progress.fork
        if not fork or limit <= progress.iterations:
            return None
        if progress.sweep and progress.iterations + progress.sweep.iterations > limit:
            return fork
        start = fork.progress.iterations
        end = self.round_from(start, limit).end
        return fork if fork.round_end < end <= start + affordable else None

    def _ends(self) -> Iterator[int]:
        graph = self._graph
        if graph.cyclic and not self._is_shifted:
            # Unshifted cuts need many years to reach their level, so a round is a small share of all before it.
            share = (1 - graph.discounts.prod()) / 2
            end = math.ceil(2 * _FEWEST_SWEPT / share)
            while True:
                yield end
                end += min(math.ceil(share * end), _LONGEST_ROUND)
        ends = _CYCLIC_ENDS if graph.cyclic else _FINITE_ENDS
        yield from ends
        yield from itertools.count(ends[-1] + _LONGEST_ROUND, _LONGEST_ROUND)
