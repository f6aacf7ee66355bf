import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from jade.problem.cuts import Cuts
from jade.sddp.pool import Pool, Selection
from jade.sddp.risk import Risk


def active(pool):
    return set(pool.cuts.active[: pool.cuts.active_count].tolist())


def random_cuts(rng, count, k):
    return Cuts(rng.normal(0, 1, count), rng.normal(0, 1, (count, k)), rng.normal(0, 1, (count, k)))


@given(st.integers(0, 10**9), st.integers(1, 90), st.integers(1, 9), st.integers(1, 3), st.integers(0, 20))
def test_selection_keeps_exactly_the_highest_cuts(seed, count, k, level, samples):
    rng = np.random.default_rng(seed)
    cuts, drawn = random_cuts(rng, count, k), rng.normal(0, 3, (samples, k))
    pool = Pool(k, 0.0, Selection(level=level), drawn)
    for row in zip(cuts.heights, cuts.slopes, cuts.states):
        pool.add(np.append(row[0], row[1]), row[2])
    heights = np.vstack([cuts.states, drawn]) @ cuts.slopes.T + cuts.intercepts
    assert active(pool) == set(np.argsort(-heights, axis=1)[:, :level].ravel().tolist())
    np.testing.assert_array_equal(pool.all_cuts().slopes, cuts.slopes)


@given(st.integers(0, 10**9), st.integers(2, 9))
def test_dominated_cuts_gather_only_as_far_as_allowed(seed, patience):
    cuts = random_cuts(np.random.default_rng(seed), 60, 2)
    strict, patient, off = (Pool(2, 0.0, Selection(patience=n)) for n in (1, patience, -1))
    for pool in (strict, patient, off):
        pool.extend(cuts)
    assert active(strict) <= active(patient)
    assert len(active(patient)) < len(active(strict)) + patience
    assert len(active(off)) == 60


def test_a_repeat_is_saved_but_not_used_and_a_cut_with_no_state_stays():
    pool = Pool(1, 0.0, Selection())
    pool.extend(Cuts.through_origin(np.array([-5.0]), np.array([[0.0]])))
    for _ in range(3):
        pool.add(np.array([1.0, -1.0]), np.array([2.0]))
    assert (active(pool), len(pool.all_cuts())) == ({0, 1}, 4)


def test_risk_weights_by_hand():
    weights = Risk(0.5, 0.3).probabilities(np.full((1, 4), 0.25), np.array([1.0, 4, 3, 2]))
    np.testing.assert_allclose(weights[0], 0.125 + 0.5 * np.array([0, 0.25, 0.05, 0]) / 0.3)
