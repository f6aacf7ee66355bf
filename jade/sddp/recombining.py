"""Cuts that need no solve.

A solve gives a plane that lies under its outcome's cost at every point. A cut weighs the planes of one point. But at a
new point, each outcome may take its highest plane from any solved point. Weighing those gives a valid cut too, which
misses the true cost by about a quarter of what the highest solved cut does.
"""

import numpy as np

from jade.arrays import Doubles

# Planes are sought among the solved points whose own cuts are highest. More of them add little.
_NEAREST = 16
_POINTS_AT_ONCE = 16
# Of the planes that are kept, in all. Later ones take the places of the earliest.
_MOST_NUMBERS = 8_000_000


class SolvedPlanes:
    """Those of one stage's solves at up to `points` points."""

    def __init__(self, points: int, outcomes: int, dimensions: int) -> None:
        room = min(points, max(_NEAREST, _MOST_NUMBERS // (outcomes * (1 + dimensions))))
        # Points by outcomes by [height at the origin, then slopes].
        self._planes = np.empty((room, outcomes, 1 + dimensions))
        self._means = np.empty((1 + dimensions, room))
        self._added = 0

    def add(self, points: Doubles, answers: Doubles) -> None:
        """`answers` are as `Expansion.solve` gives them."""
        room = len(self._planes)
        points, planes = points[-room:], answers[-room:].copy()
        planes[..., 0] -= (planes[..., 1:] @ points[..., None])[..., 0]
        places = (self._added + np.arange(len(points))) % room
        self._planes[places], self._means[:, places] = planes, planes.mean(axis=1).T
        self._added += len(points)

    def answers(self, points: Doubles) -> Doubles:
        """As `Expansion.solve` would give them, but each cost is only a lower bound."""
        starts = range(0, len(points), _POINTS_AT_ONCE)
        return np.concatenate([self._highest(points[first : first + _POINTS_AT_ONCE]) for first in starts])

    def _highest(self, points: Doubles) -> Doubles:
        _, outcomes, width = self._planes.shape
        terms = np.column_stack([np.ones(len(points)), points])
        heights = terms @ self._means[:, : self._added]
        count = min(_NEAREST, heights.shape[1])
        nearest = np.argpartition(heights, -count, axis=1)[:, -count:]
        choices = self._planes[nearest]
        heights = (choices.reshape(len(points), -1, width) @ terms[..., None]).reshape(len(points), count, outcomes)
        chosen = np.arange(len(points))[:, None], heights.argmax(axis=1), np.arange(outcomes)
        found = choices[chosen]
        found[..., 0] = heights[chosen]
        return found
