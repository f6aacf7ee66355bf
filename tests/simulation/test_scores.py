import numpy as np
import pytest

from jade.simulation.scores import Score, score


def test_by_hand():
    found = score(np.array([1, 2, 3, 9, np.nan]), np.array([2, 1, 6, np.nan, 4]))
    assert found == Score(3, pytest.approx(5 / 3), -1, pytest.approx(4 / np.sqrt(2 * 14)))


def test_what_cannot_be_known_is_none():
    assert score(np.array([1, np.nan]), np.array([np.nan, 1])) is None
    assert score(np.array([1.0, 2]), np.array([1.0, 3])).correlation is None
    assert score(np.array([100, 100 + 1e-9, 100]), np.array([1.0, 3, 2])).correlation is None
