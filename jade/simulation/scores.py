"""How well a modelled series follows an observed one."""

from dataclasses import dataclass

import numpy as np

from jade.arrays import Doubles

_FEWEST_WEEKS_TO_CORRELATE = 3


@dataclass(frozen=True)
class Score:
    # Those in which both series have a value.
    weeks: int
    # The mean of |model − observed|, and of model − observed.
    mean_error: float
    bias: float
    # Pearson's. None if there are too few weeks, or either series is flat.
    correlation: float | None


def score(modelled: Doubles, observed: Doubles) -> Score | None:
    """NaN marks a week with no value. None if no week has both."""
    both = ~np.isnan(modelled - observed)
    if not both.any():
        return None
    modelled, observed = modelled[both], observed[both]
    errors = modelled - observed
    can_correlate = len(errors) >= _FEWEST_WEEKS_TO_CORRELATE and _varies(modelled) and _varies(observed)
    correlation = float(np.corrcoef(modelled, observed)[0, 1]) if can_correlate else None
    return Score(len(errors), float(np.abs(errors).mean()), float(errors.mean()), correlation)


def _varies(series: Doubles) -> bool:
    """By more than a solver's rounding."""
    return bool(np.ptp(series) > 1e-6 * max(1.0, np.abs(series).max()))
