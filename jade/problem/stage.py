"""One stage's linear program."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from jade.arrays import Doubles, Ints

AT_MOST, EQUAL, AT_LEAST = -1, 0, 1


@dataclass(frozen=True)
class StageProblem:
    """min cost · x + future cost, with  matrix x (sense) rhs + input_matrix · inputs,  lower ≤ x ≤ upper.

    The inputs are the incoming state, then the random outcome. The first `states` columns are the outgoing
    state. Lower bounds are finite, and so is the upper bound of any column with a negative cost.
    """

    title: str
    states: int
    matrix: csr_array
    sense: Ints
    rhs: Doubles
    input_matrix: csr_array
    cost: Doubles
    lower: Doubles
    upper: Doubles
    row_names: list[str]
    column_names: list[str]
    # By column, from 0 to a few: which to use least where it makes no difference to the cost. None for no preference.
    reluctance: Doubles | None = None

    @property
    def rows(self) -> int:
        return len(self.rhs)

    @property
    def columns(self) -> int:
        return len(self.cost)

    @property
    def inputs(self) -> int:
        return self.input_matrix.shape[1]

    @cached_property
    def least_cost(self) -> float:
        return float(self.cost @ np.where(self.cost < 0, self.upper, self.lower))

    @cached_property
    def nudge(self) -> Doubles:
        """A tiny reward on each outgoing state, in cost units, that makes a stage's decision unique.

        Cuts make many decisions look equally good, and training proves only the one that it takes. Without a
        common rule, a simulation takes another, and can cost several percent more than the bound.
        """
        # Well above the solvers' tolerance, and well below any real cost.
        size = np.clip(np.abs(self.cost[self.cost != 0]).min(initial=np.inf) / self.cost_unit / 100, 1e-8, 1e-6)
        return -size * (1 + np.sqrt(np.arange(self.states) + 2.5) * np.pi % 1)

    @cached_property
    def reporting_nudge(self) -> Doubles:
        """The same for every column, in a solution that is reported. It is too small to outweigh the states'."""
        nudge = np.zeros(self.columns) if self.reluctance is None else 4e-9 * self.reluctance
        nudge[: self.states] = self.nudge
        return nudge

    @cached_property
    def cost_unit(self) -> float:
        """A power of two near the typical cost. Solvers work in this unit, which rounds nothing."""
        costs = np.abs(self.cost[self.cost != 0])
        return float(2 ** np.round(np.log2(max(np.median(costs), costs.max() / 1e4)))) if len(costs) else 1.0
