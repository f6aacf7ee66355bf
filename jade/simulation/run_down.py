"""From how much storage each inflow sequence runs the lakes down, and the risk curves that follow from that."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import bdtr, betaincinv

from jade.arrays import Doubles, Ints
from jade.lp.batch import Batch
from jade.lp.diagnosis import UnsolvedStageError
from jade.models.model import Model
from jade.problem.process import Paths
from jade.sddp.policy import PATHS_PER_ROLLOUT, Policy
from jade.simulation.statistics import LEAST_SHORTAGE

_HALVINGS = 14
# Stored energy this near the level is at it.
_ENERGY_TOLERANCE = 1e-3
# The chance that the truth lies beyond either end of an interval.
_TAIL = 0.05


@dataclass(frozen=True)
class Point:
    """Shares of full. Each is -inf if empty lakes are enough, and inf if full ones are not, or nothing can be said."""

    share: float
    # The 90% interval that so few sequences leave.
    low: float
    high: float


def chance_interval(events: int, count: int) -> tuple[float, float]:
    """Clopper and Pearson's, at 90%."""
    low = betaincinv(events, count - events + 1, _TAIL) if events else 0.0
    high = betaincinv(events + 1, count - events, 1 - _TAIL) if events < count else 1.0
    return float(low), float(high)


class Sequences:
    """Inflow sequences from the start of one stage, followed by a policy."""

    def __init__(
        self, model: Model, policy: Policy, paths: Paths, level: float | None, on_work: Callable[[], None]
    ) -> None:
        """With no `level` of stored energy, the event is to shed more load than from full lakes."""
        self._model, self._policy, self._paths, self._level, self._on_work = model, policy, paths, level, on_work
        self.count = paths.year.shape[1]
        self.met_infeasible_stage = False
        self._shed_when_full = np.zeros(self.count)
        if level is None:
            self._shed_when_full = self._scores(self.state_at(np.ones(self.count)), np.arange(self.count))

    def state_at(self, shares: Doubles) -> Doubles:
        """Every lake at these shares of its maximum, and fuel as at the start."""
        stage = self._paths.first_stage
        columns = [
            shares * s.upper[stage] if s.is_water else np.full(len(shares), s.initial) for s in self._model.stores
        ]
        return np.column_stack(columns)

    def run_down(self, states: Doubles, which: Ints) -> np.ndarray:
        """Whether each of these sequences does, from its state. One that becomes infeasible does."""
        scores = self._scores(states, which)
        if self._level is not None:
            return -scores <= self._level + _ENERGY_TOLERANCE
        return (scores > self._shed_when_full[which] * (1 + 1e-6) + LEAST_SHORTAGE) | np.isinf(scores)

    def _scores(self, states: Doubles, which: Ints) -> Doubles:
        """Higher is worse: the load that is shed, or minus the least stored energy."""
        if 0 < len(which) <= PATHS_PER_ROLLOUT:
            try:
                return self._follow(states, which)
            except UnsolvedStageError:
                if len(which) == 1:
                    self.met_infeasible_stage = True
                    return np.array([np.inf])
        halves = (slice(len(which) // 2), slice(len(which) // 2, None)) if len(which) else ()
        return np.concatenate([np.zeros(0), *(self._scores(states[half], which[half]) for half in halves)])

    def _follow(self, states: Doubles, which: Ints) -> Doubles:
        self._on_work()
        paths, shed = self._paths.select(which), np.zeros(len(which))
        if self._level is not None:
            return -(self._policy.roll_out(paths, states).states @ self._model.energy_per_unit).min(axis=0)

        def observe(_: int, order: Ints, batch: Batch) -> None:
            reading = self._model.readings[batch.stage]
            shed[order] += reading.values(batch.known)[:, reading.labels.index(("shortage",))]

        self._policy.roll_out(paths, states, observe)
        return shed

    def points(self, risks: list[float]) -> list[Point]:
        """For each risk, as a share, from the highest down: the least storage from which at most so many run down."""
        allowed = [int(risk * self.count + 1e-9) for risk in risks]
        # How many of so few sequences might run down by chance, from the true curve.
        chances = [bdtr(np.arange(self.count + 1), self.count, risk) for risk in risks]
        fewest, most = ([int(np.searchsorted(own, tail)) for own in chances] for tail in (_TAIL, 1 - _TAIL))
        needs = np.concatenate([[np.inf], self._needs(max(*most, *allowed) + 1), [-np.inf]])
        points, share = [], -np.inf
        for count, few, many in zip(allowed, fewest, most):
            share = self._confirmed(max(share, needs[count + 1]), count)
            points.append(Point(share, min(needs[many + 1], share), max(needs[few], share)))
        return points

    def _needs(self, wanted: int) -> Doubles:
        """The least share that each sequence needs, largest first. Only the first `wanted` are narrowed down."""
        every, low, high = np.arange(self.count), np.zeros(self.count), np.ones(self.count)
        high[~self.run_down(self.state_at(low), every)] = -np.inf
        unsafe = np.flatnonzero(high > 0)
        hopeless = unsafe[self.run_down(self.state_at(high[unsafe]), unsafe)]
        low[hopeless] = high[hopeless] = np.inf
        for _ in range(_HALVINGS):
            open_ = np.flatnonzero(np.isfinite(high) & (high > np.sort(low)[-min(wanted, self.count)]))
            middle = (low[open_] + high[open_]) / 2
            runs_down = self.run_down(self.state_at(middle), open_)
            low[open_[runs_down]], high[open_[~runs_down]] = middle[runs_down], middle[~runs_down]
        return np.sort(high)[::-1]

    def _confirmed(self, share: float, allowed: int) -> float:
        """A policy can fare worse from more storage, so the count is checked at the share, which may then rise."""
        every, step = np.arange(self.count), 2.0**-10
        while np.isfinite(share) and self.run_down(self.state_at(np.full(self.count, share)), every).sum() > allowed:
            share, step = min(share + step, 1.0) if share < 1 else np.inf, step * 1.5
        return float(share)
