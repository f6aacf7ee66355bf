"""jade compare."""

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
