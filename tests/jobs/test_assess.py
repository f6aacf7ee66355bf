"""jade assess."""

import numpy as np
import pytest

import jade
from jade.jobs.assess import Effort, _conclude
from tests.oracle import tree_optimum


@pytest.mark.slow
@pytest.mark.parametrize("sampling", ["Monte Carlo", "Latin hypercube"])
def test_the_interval_covers_the_true_gap_and_narrows_as_trees_grow(hand, sampling):
    """Two weeks and six years: replaying all 36 paths gives a policy's true cost, and one LP the optimum."""
    flows = [5, 10, 20, 30, 45, 70]
    rows = "".join(
        f"{2001 + 6 * a + b},{w},{flows[a if w == 1 else b]}\n"
        for a in range(6)
        for b in range(6)
        for w in range(1, 53)
    )
    hand.write("inflows.csv", f"YEAR,WEEK,Lake\n{rows}")
    hand.edit("thermal_stations.csv", "10,60", "10,25")
    hand.edit("run.csv", "weeks,1", "weeks,2")
    optimum = tree_optimum(hand.load())
    true_gap = (
        hand.run(Maximum_iterations=0, Simulation_type="Historical", Simulation_sample_size="").mean_cost - optimum
    )
    assert true_gap > 0.02 * optimum

    def gaps(samples, repeats):
        effort = {"trees": 6, "samples": samples, "iterations": 6, "paths": 1000, "sampling": sampling}
        return [
            jade.assess(hand.load(Random_seed=seed), solver="highs", threads=1, **effort).gap_bound
            for seed in range(repeats)
        ]

    small_trees = gaps(3, 100)
    assert sum(gap >= true_gap for gap in small_trees) >= 90
    assert 0 < np.mean(gaps(60, 20)) - true_gap < (np.mean(small_trees) - true_gap) / 2


@pytest.mark.slow
def test_assess_reports_in_json_and_declines_a_gap_under_risk(small):
    small.train(Maximum_iterations=200)
    found, optimum = small.json("assess"), tree_optimum(small.load())
    assert -2 * found["upper_error"] < found["upper_estimate"] - optimum < 1e-4 * optimum
    assert found["upper_error"] < 1e-4 * optimum  # Plain simulation of as many paths would give a hundred times that.
    point = max(found["upper_estimate"] - found["lower_estimate"], 0)
    assert found["gap_bound"] == pytest.approx(point + found["upper_error"] + found["lower_error"])
    assert found["policy_bound"] == pytest.approx(optimum, rel=1e-4)
    assert found == small.json("assess", "--threads=1")
    assert found["lower_error"] < small.json("assess", "--sampling=monte-carlo")["lower_error"] / 2
    risky = {"Risk_lambda": 0.5, "Risk_beta": 0.2}
    small.train(**risky)
    found = small.json("assess", **risky)
    assert (found["gap_bound"], "no valid gap" in found["advice"]) == (None, True)


@pytest.mark.slow
def test_trees_that_are_stopped_early_are_not_blamed_on_their_size(hand):
    """The lake lasts three years, so the bound stays at 0 for the first iterations and does not seem to rise."""
    hand.write("reservoirs.csv", f"RESERVOIR,INI_STATE,CAPACITY\nLake,{18 * 52 * 3},10000\n")
    keys = {"Number_of_weeks": 52, "Steady_state": 0.5, "Maximum_iterations": 300}
    bound = hand.bound(**keys)
    found = hand.json("assess", "--iterations=2", "--trees=2", "--paths=2", **keys)
    assert (found["lower_estimate"], found["dominant_cause"]) == (pytest.approx(0, abs=1), "lower_effort")
    assert found["upper_estimate"] == pytest.approx(bound, rel=1e-3)


@pytest.mark.parametrize(
    ("costs", "histories", "own_bound", "cause"),
    [
        ([0, 200], [[100, 100]] * 2, 100, "upper_sampling"),
        ([100, 100], [[50, 50], [150, 150]], 100, "lower_sampling"),
        ([100, 100], [[50, 50]] * 2, 95, "lower_bias"),
        ([100, 100], [[5, 50]] * 2, 95, "lower_effort"),
        ([100, 100], [[50, 50]] * 2, 55, "policy"),
    ],
)
def test_the_dominant_cause(costs, histories, own_bound, cause):
    assert (
        _conclude(np.array(costs, float), np.array(histories, float), own_bound, 0, Effort(), False).dominant_cause
        == cause
    )
