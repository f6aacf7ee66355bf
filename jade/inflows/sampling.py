"""Drawing a stage's outcomes, and putting them in an order that is quick to solve."""

import warnings

import numpy as np

from jade.arrays import Doubles, Ints

_LONGEST_TOUR = 128


def uniform_points(method: str, count: int, dimensions: int, rng: np.random.Generator) -> Doubles:
    if method == "Monte Carlo":
        return rng.random((count, dimensions))
    from scipy.stats import qmc

    with warnings.catch_warnings():
        # Sobol points are unbiased at any count, though most even at a power of two.
        warnings.simplefilter("ignore", UserWarning)
        return (qmc.Sobol if method == "Sobol" else qmc.LatinHypercube)(dimensions, rng=rng).random(count)


def normal_points(method: str, count: int, dimensions: int, rng: np.random.Generator) -> Doubles:
    from scipy.special import ndtri

    return ndtri(np.clip(uniform_points(method, count, dimensions, rng), 1e-12, 1 - 1e-12))


def sample_size(first: int, decay: float, fewest: int, stage: int) -> int:
    """De Queiroz, equation 4.3."""
    return max(round(first * decay**stage), min(first, fewest))


def tour(energy: Doubles) -> Ints:
    """An order of the rows in which each is close to the last, so that a warm start needs few pivots."""
    # Square roots measured best: a flood's size matters less to the basis than a low flow's.
    points = np.sqrt(np.abs(energy))
    by_total = np.argsort(energy.sum(axis=1), kind="stable")
    parts = np.array_split(by_total, -(-len(energy) // _LONGEST_TOUR))
    return np.concatenate([part[_short_path(np.abs(points[part, None] - points[part]).sum(axis=2))] for part in parts])


def _short_path(distance: Doubles) -> Ints:
    """Nearest neighbours, then the best reversals of a stretch (2-opt)."""
    order, left = np.zeros(len(distance), dtype=np.int64), distance.copy()
    for step in range(1, len(order)):
        left[:, order[step - 1]] = np.inf
        order[step] = left[order[step - 1]].argmin()
    allowed = np.triu(np.ones((len(order) - 1, len(order) - 1)), 2)
    for _ in range(len(order) // 4):
        between = distance[order][:, order]
        steps = np.diag(between, 1)
        saving = (steps[:, None] + steps - between[:-1, :-1] - between[1:, 1:]) * allowed
        first, last = divmod(int(saving.argmax()), len(steps))
        if saving[first, last] <= 0:
            break
        order[first + 1 : last + 1] = order[last:first:-1].copy()
    return order
