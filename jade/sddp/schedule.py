"""When sweeps come, and how wide they are.

Training runs in rounds: passes that find where the policy goes, a sweep, and passes that mend the weak spots which the
new policy seeks out. A sweep buries the cuts before it, so each round is longer than all before it. Rounds end at
fixed numbers of iterations, and only the last one is fitted to the run's own limit.
"""

import itertools
import math
from collections.abc import Iterator

from jade.sddp.graph import PolicyGraph
from jade.sddp.plan import TrainingPlan
from jade.sddp.progress import Fork, Progress, Round
from jade.sddp.shifting import is_shifted

_FINITE_ENDS = (10, 30, 100, 300, 1000, 3000)
# A sweep takes a cycle's cuts only one year further, so its rounds are shorter.
_CYCLIC_ENDS = (80, 200, 450, 800, 1400, 2500, 5000)
_LONGEST_ROUND = 7000
# A narrow sweep after a wide one adds little. So a limit under this many times a round's end stretches that round.
_MOST_STRETCH = 2.2
# The shares of a round that come before its sweep, and after it.
_FINDING_SHARE, _MENDING_SHARE = 0.2, 0.15
_FEWEST_SWEPT = 8
# Passes soon visit every path of a smaller tree that matters, and then converge exactly.
_FEWEST_PATHS = 100_000
# Another policy's states are good from the start, so the short rounds that would find them are left out.
# On a cycle, or where no more sweeps follow, a short one is enough.
_FIRST_VISITED_END, _SHORT_VISITED_END = 300, 30


class Schedule:
    def __init__(self, graph: PolicyGraph, plan: TrainingPlan) -> None:
        self._graph, self._is_shifted = graph, is_shifted(graph, plan.explores)
        sizes = [len(outcomes) for outcomes in graph.process.stages]
        is_large = max(sizes) > 1 if graph.cyclic else math.prod(sizes[:-1]) >= _FEWEST_PATHS
        self._sweeps = plan.sweeps and is_large
        # Passes must find roughly where a first decision lies, before a sweep is worth making.
        self._has_visited = plan.visited is not None and (graph.cyclic or graph.stages > 1) and not graph.carrier

    @property
    def keeps_sweeping(self) -> bool:
        """If not, the only sweep is the one at another policy's states."""
        return self._sweeps

    def round_from(self, start: int, limit: int) -> Round:
        """It has no sweep if there is too little room before `limit`."""
        if start == 0 and self._has_visited:
            usual_end = _FIRST_VISITED_END if self._sweeps and not self._graph.cyclic else _SHORT_VISITED_END
            end = self._fitted(start, usual_end, limit)
            return Round(0, round((1 - _MENDING_SHARE) * end), end, end != usual_end)
        usual_end = next(end for end in self._ends() if end > start) if self._sweeps else start + 1
        if not self._sweeps or usual_end == next(self._ends()):
            return Round(usual_end, usual_end, usual_end)
        end = self._fitted(start, usual_end, limit)
        first, last = start + round(_FINDING_SHARE * (end - start)), end - round(_MENDING_SHARE * (end - start))
        return Round(first if last - first >= _FEWEST_SWEPT else last, last, end, end != usual_end)

    def fork_to_redo(self, progress: Progress, limit: int) -> Fork | None:
        """Where a resumed run must go back to, to be the run that had this `limit` from the start."""
        fork, current = progress.fork, progress.round
        if not fork or limit <= progress.iterations:
            return None
        if limit < current.end and progress.iterations >= current.sweep_end:
            return None  # A wider sweep than the limit calls for is already made.
        return fork if self.round_from(fork.progress.iterations, limit) != fork.round else None

    def _fitted(self, start: int, end: int, limit: int) -> int:
        may_stretch = self._sweeps and not self._graph.cyclic and limit - start < 2 * _LONGEST_ROUND
        return max(start + 1, limit) if limit < (_MOST_STRETCH if may_stretch else 1) * end else end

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
