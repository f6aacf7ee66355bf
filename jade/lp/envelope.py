"""How close a plane comes to the highest of some cuts, anywhere in a box."""

import numpy as np
from scipy import sparse

from jade.arrays import Doubles
from jade.lp.backend import Program
from jade.lp.batch import CUT_RELATIVE_TOLERANCE, CUT_TOLERANCE
from jade.lp.highs import HighsProgram
from jade.problem.cuts import Cuts

_ADDED_AT_ONCE = 3
_MOST_CUTS_HELD = 100


class Envelope:
    def __init__(self, cuts: Cuts, lower: Doubles, upper: Doubles, cost_unit: float) -> None:
        self._unit, self._intercepts, self._slopes = cost_unit, cuts.intercepts / cost_unit, cuts.slopes / cost_unit
        k, none = len(lower), np.zeros(0, dtype=np.int64)
        # The newest cut is somewhere under the envelope, which keeps the first LP bounded.
        lowest = self._intercepts[-1] + np.minimum(self._slopes[-1] * lower, self._slopes[-1] * upper).sum()
        bounds = np.append(lower, max(lowest, cuts.floor / cost_unit)), np.append(upper, np.inf)
        cost = np.append(np.zeros(k), 1.0)
        self._program = Program(sparse.csr_array((0, k + 1)), none, np.zeros(0), cost, *bounds, k, none)
        self._backend, self._held = HighsProgram(self._program, careful=False), set[int]()

    def add(self, height: float, slopes: Doubles, point: Doubles) -> None:
        self._intercepts = np.append(self._intercepts, (height - slopes @ point) / self._unit)
        self._slopes = np.vstack([self._slopes, slopes / self._unit])

    def least_distance(self, intercept: float, slopes: Doubles) -> tuple[float, Doubles]:
        """The least of the highest cut less the plane, and where that is."""
        if len(self._held) > _MOST_CUTS_HELD:
            self._backend, self._held = HighsProgram(self._program, careful=False), set()
        self._backend.set_costs(-slopes / self._unit)
        while True:
            objective, (*point, height) = self._backend.solve()
            excess = self._intercepts + self._slopes @ point - height
            violated = np.flatnonzero(excess > max(CUT_TOLERANCE, CUT_RELATIVE_TOLERANCE * abs(height)))
            fresh = [cut for cut in violated[np.argsort(-excess[violated])].tolist() if cut not in self._held]
            if not fresh:
                return objective * self._unit - intercept, np.array(point)
            for cut in fresh[:_ADDED_AT_ONCE]:
                self._backend.add_cut(self._slopes[cut], self._intercepts[cut])
                self._held.add(cut)
