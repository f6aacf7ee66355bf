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
    by_total = np.argsort(energy.sum(axis=1), kind="stable")
    order = []
    for part in np.array_split(by_total, -(-len(energy) // _LONGEST_TOUR)):
        distance = np.abs(energy[part, None] - energy[part]).sum(axis=2)
        at = 0
        for _ in part:
            order.append(part[at])
            distance[:, at] = np.inf
            at = int(distance[at].argmin())
    return np.array(order)
