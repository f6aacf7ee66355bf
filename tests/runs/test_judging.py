"""jade compare and jade assess."""

import numpy as np
import pandas as pd
import pytest

from jade.runs.assessing import Effort, _conclude, assess
from jade.runs.computing import Computing
from tests.oracle import tree_optimum
from tests.support import Folder, small_files


@pytest.mark.parametrize(
    "keys", [{}, {"Inflow_model": "markov", "Steady_state": 0.5, "Number_of_weeks": 52, "Maximum_iterations": 5}]
)
def test_a_case_differs_from_itself_by_nothing(small, keys):
    small.edit("run.csv", "Random seed,7\n", "")
    small.train(**keys)
    rows = small.json("compare", "small", **keys)["differences"]
    assert [row["measure"] for row in rows[:5]] == ["cost", "shortage", "price at N", "price at S", "emissions"]
    assert all(row["difference"] == 0 == row["paired_margin"] for row in rows)


def test_pairing_narrows_the_interval(small):
    more = Folder(small.root, "more", small_files())
    demand = pd.read_csv(more.path / "demand.csv")
    demand[["PEAK", "NIGHT"]] *= 1.02
    more.write("demand.csv", demand.to_csv(index=False))
    keys = {"Simulation_sample_size": 200, "Number_of_weeks": 10}
    totals = [np.loadtxt(case.run(**keys).simulation_dir / "TotalCost.csv") for case in (small, more)]
    cost = small.json("compare", "more", **keys)["differences"][0]
    assert cost["difference"] == pytest.approx(np.mean(totals[1] - totals[0]))
    assert cost["paired_margin"] == pytest.approx(1.972 * np.std(totals[1] - totals[0], ddof=1) / 200**0.5, rel=1e-3)
    assert cost["paired_margin"] < cost["unpaired_margin"] / 3


def test_policies_of_different_inflow_models_share_their_inflows(small):
    keys = {"Simulation_type": "Historical", "Simulation_sample_size": ""}
    small.train()
    alone = small.run(Policy_name="m", Inflow_model="markov", **keys).mean_cost
    found = small.json("compare", "--second-set=Policy name=m", "--second-set=Inflow model=markov", **keys)
    assert found["differences"][0]["second"] == pytest.approx(alone)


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
        effort = Effort(trees=6, samples=samples, iterations=6, paths=1000, sampling=sampling)
        return [
            assess(hand.load(Random_seed=seed), Computing("highs", threads=1), effort).gap_bound
            for seed in range(repeats)
        ]

    small_trees = gaps(3, 100)
    assert sum(gap >= true_gap for gap in small_trees) >= 90
    assert 0 < np.mean(gaps(60, 20)) - true_gap < (np.mean(small_trees) - true_gap) / 2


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


def drier(small, share=0.6):
    inflows = pd.read_csv(small.path / "inflows.csv", skiprows=3, header=None)
    inflows[[2, 3, 4]] *= share * np.random.default_rng(0).uniform(0.9, 1.1, (len(inflows), 3))
    small.write("dry/inflows.csv", "YEAR,WEEK,Taupo,Ohau,Weir\n" + inflows.to_csv(index=False, header=False))


def test_a_drier_side_replays_its_own_years(small):
    drier(small)
    keys = {"Simulation_type": "Historical", "Simulation_sample_size": 9}
    wet, dry = small.run(**keys).mean_cost, small.run(Scenario="dry", Policy_name="dry", **keys).mean_cost
    words = "--second-set=Scenario=dry", "--second-set=Policy name=dry"
    found = small.json("compare", *words, **keys)
    assert [found["differences"][0][side] for side in ("first", "second")] == pytest.approx([wet, dry])
    said = "Each side has its own inflows, paired by inflow year"
    assert said in small.cli("compare", *words, **keys).stderr and said in (small.root / found["page"]).read_text()
    rows = (small.path / "dry/inflows.csv").read_text().splitlines()
    small.write("dry/inflows.csv", "\n".join(rows[:-52]))
    assert "lacks 2006" in small.cli("compare", *words, **keys).stderr


@pytest.mark.parametrize(
    ("both", "second", "paired_by"),
    [
        ({}, {"Scenario": "dry"}, "inflow year"),
        ({"Inflow_model": "autoregressive"}, {"Scenario": "dry"}, "inflow year"),
        ({}, {"Sample_years": "2001-2004"}, "random draw"),
        ({}, {"Scenario": "dry", "Inflow_model": "markov"}, "random draw"),
        ({"Inflow_model": "autoregressive", "Inflow_samples": 9}, {"Scenario": "dry"}, "random draw"),
        (
            {"Inflow_model": "autoregressive", "Inflow_samples": 9, "Simulation_inflows": "out of sample"},
            {"Scenario": "dry"},
            "random draw",
        ),
    ],
)
def test_each_side_draws_its_own_inflows_in_step(small, both, second, paired_by):
    drier(small)
    both |= {"Simulation_sample_size": 3000, "Write_large_CSV_files": False, "Maximum_iterations": 20}
    second |= {"Policy_name": "q"}
    small.train(**both)
    alone = np.loadtxt(small.run(**both | second).simulation_dir / "TotalCost.csv")
    found = small.json("compare", *(f"--second-set={key}={value}" for key, value in second.items()), **both)
    cost = found["differences"][0]
    assert abs(cost["second"] - alone.mean()) < 4 * alone.std() * (2 / 3000) ** 0.5
    assert cost["paired_margin"] < 0.7 * cost["unpaired_margin"] and paired_by in found["pairing"]
