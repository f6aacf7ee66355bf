"""jade compare."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.support import Folder, small_files


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys", [{}, {"Inflow_model": "markov", "Steady_state": 0.5, "Number_of_weeks": 52, "Maximum_iterations": 5}]
)
def test_a_case_differs_from_itself_by_nothing(small, keys):
    small.edit("run.csv", "Random seed,7\n", "")
    small.train(**keys)
    rows = small.json("compare", "small", **keys)["differences"]
    assert [row["measure"] for row in rows[:5]] == ["cost", "shortage", "price at N", "price at S", "emissions"]
    assert all(row["difference"] == 0 == row["paired_margin"] for row in rows)


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.parametrize("keys", [{}, {"Sample_years": "2001-2003"}])
def test_the_terminal_says_how_draws_were_paired(small, keys):
    small.train(Maximum_iterations=2)
    said = small.cli("compare", *(f"--second-set={key}={value}" for key, value in keys.items())).stderr
    assert ("paired by random draw" if keys else "paired by inflow year") in said


YEAR = {"Number_of_weeks": 52, "Steady_state": 0.7, "Maximum_iterations": 30, "Reset_initial_simulation_state": True}


def two_starts(hand, **keys):
    """The differences by measure, that of the bounds, and what was said, for a lake 40% and 90% full."""
    bounds = [hand.bound(Policy_name=f"p{tenths}", Initial_storage_share=tenths / 10, **keys) for tenths in (4, 9)]
    words = "--json", "--second-set=Policy name=p9", "--second-set=Initial storage share=0.9"
    done = hand.cli("compare", *words, Policy_name="p4", Initial_storage_share=0.4, **keys)
    rows = json.loads(done.stdout)["differences"]
    return {row["measure"]: row["difference"] for row in rows}, bounds[1] - bounds[0], done.stderr


@pytest.mark.parametrize("factor", [1, 0.3])
def test_cost_counts_the_water_that_is_left_on_end_of_horizon_cuts(hand, factor):
    hand.edit("reservoirs.csv", "3.6,36", "3.6,360")
    hand.train(Policy_name="later", Write_EOH_cuts_file=True, **YEAR)
    found, of_bounds, said = two_starts(hand, Load_EOH_cuts_file="later", Number_of_weeks=2, Discount_factor=factor)
    assert found["cost" if factor == 1 else "present value of all costs"] == pytest.approx(of_bounds)
    # 50 GWh more, each worth nearly the $100 of gas.
    assert found["cost"] == pytest.approx(-4.6e6, rel=0.08) and found["cost within the horizon"] == 0
    assert "different end-of-horizon cuts" not in said
    hand.edit("thermal_stations.csv", "10,60", "11,60")
    hand.train(Policy_name="dearer", Write_EOH_cuts_file=True, **YEAR)
    hand.train(Load_EOH_cuts_file="dearer", Number_of_weeks=2)
    said = hand.cli("compare", "--second-set=Policy name=p4", Number_of_weeks=2).stderr
    assert "different end-of-horizon cuts" in said


@pytest.mark.slow
def test_steady_states_say_what_their_cost_leaves_out(hand):
    """Both lakes last over a year, and the extra 100 weeks of water come into use in week 81."""
    hand.edit("reservoirs.csv", "3.6,36", "3.6,3600")
    found, of_bounds, said = two_starts(hand, **YEAR | {"Maximum_iterations": 60})
    by_hand = -500_000 * sum(0.7 ** (week / 52) for week in range(81, 181))
    assert found["cost"] == 0 and "leaves out the value of its final storage" in said
    assert found["present value of all costs"] == pytest.approx(of_bounds, rel=1e-3)
    assert of_bounds == pytest.approx(by_hand, rel=0.03)
