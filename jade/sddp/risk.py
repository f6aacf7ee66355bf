"""The risk measure, as a change of probabilities."""

from dataclasses import dataclass

import numpy as np

from jade.arrays import Doubles


@dataclass(frozen=True)
class Risk:
    """(1 − weight) × mean + weight × the mean of the worst `tail` share."""

    weight: float = 0.0
    tail: float = 1.0

    @property
    def is_neutral(self) -> bool:
        return self.weight == 0 or self.tail == 1

    def probabilities(self, nominal: Doubles, costs: Doubles) -> Doubles:
        """Each row of `nominal`, tilted so that its mean of `costs` is the measure."""
        if self.is_neutral:
            return nominal
        worst_first = np.argsort(-costs, kind="stable")
        reached = np.minimum(nominal[:, worst_first].cumsum(axis=1), self.tail)
        reached[:, 1:] -= reached[:, :-1].copy()
        tilted = (1 - self.weight) * nominal
        tilted[:, worst_first] += self.weight / self.tail * reached
        return tilted
