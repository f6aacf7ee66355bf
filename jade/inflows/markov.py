"""Wet and dry states, after Foster (2018), section 7. State 0 is the wettest."""

from dataclasses import dataclass

import numpy as np

from jade.arrays import Doubles, Ints


@dataclass(frozen=True)
class Chain:
    # Periods by the lowest energy inflow of each state but the driest, in MW.
    thresholds: Doubles
    # Periods by states by the states of the following period.
    transitions: Doubles
    # The chances that the user supplied, in the same shape. NaN where they are counted.
    given: Doubles

    @classmethod
    def of(cls, thresholds: Doubles, state: Ints, years: list[int], given: Doubles) -> "Chain":
        """`state` is sample years by periods."""
        counted = count_transitions(state, years, thresholds.shape[1] + 1)
        return cls(thresholds, np.where(np.isnan(given), counted, given), given)


def classify(energy: Doubles, thresholds: Doubles) -> Ints:
    return (energy[..., None] < thresholds).sum(axis=-1)


def quantile_thresholds(energy: Doubles, states: int) -> Doubles:
    """`energy` is sample years by periods."""
    return np.quantile(energy, 1 - np.arange(1, states) / states, axis=0).T


def count_transitions(state: Ints, years: list[int], states: int) -> Doubles:
    """A state that was never left takes the next period's plain frequencies."""
    periods = state.shape[1]
    followed = np.flatnonzero(np.diff(years) == 1)
    transitions = np.zeros((periods, states, states))
    for period, counts in enumerate(transitions):
        following = state[:, (period + 1) % periods]
        pairs = (
            (state[:, period], following) if period + 1 < periods else (state[followed, -1], following[followed + 1])
        )
        np.add.at(counts, pairs, 1)
        counts[counts.sum(axis=1) == 0] = np.bincount(following, minlength=states)
    return transitions / transitions.sum(axis=2, keepdims=True)


def present_states(state: Ints, states: int) -> np.ndarray:
    """Periods by states: whether any sample year is in it."""
    return (state[..., None] == np.arange(states)).any(axis=0)
