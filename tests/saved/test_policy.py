"""Saved policies: their format, scaling, warm starts, end-of-horizon cuts and water values."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jade
from jade.problem.cuts import Cuts
from jade.saved.cuts import Scaling, read_cuts, write_cuts

STEADY = {"Steady_state": 0.6, "Number_of_weeks": 52, "Weekly_discounting": False, "Sample_years": 2002}


@given(st.integers(0, 10**9), st.sampled_from([1, 1e6]), st.sampled_from([1, 100]), st.booleans())
def test_cuts_survive_a_round_trip(tmp_path_factory, seed, objective, reservoirs, markov):
    rng, names, path = (
        np.random.default_rng(seed),
        ["reslevel[Ā]", "fuelstoragelevel[B]"],
        tmp_path_factory.getbasetemp() / "c",
    )
    cuts = Cuts(rng.normal(0, 1e9, 5), rng.normal(0, 1e5, (5, 2)), rng.normal(0, 1e3, (5, 2)))
    cuts.states[3] = np.nan
    write_cuts(path, {(6, int(markov)): cuts}, names, Scaling(objective, reservoirs), markov)
    back = read_cuts(path, names[::-1], Scaling(objective, reservoirs))[6, int(markov)]
    np.testing.assert_allclose(back.intercepts, cuts.intercepts, rtol=1e-9)
    np.testing.assert_allclose(back.states[:, ::-1], cuts.states, rtol=1e-14)


def test_format_by_hand(hand):
    """After week 1 the lake is empty, week 2 costs $500,000, and each Mm³ would save 1000 / 3.6 MWh at $100."""
    hand.train(Number_of_weeks=2, Maximum_iterations=1, Scale_objective=1000, Scale_reservoirs=10)
    slope = pytest.approx(-100 * 1000 / 3.6 * 10 / 1000)
    cut = {"intercept": pytest.approx(500), "coefficients": {"reslevel[LAKE]": slope}, "state": {"reslevel[LAKE]": 0}}
    empty = {"multi_cuts": [], "risk_set_cuts": []}
    assert json.loads(hand.cuts()) == [
        {"node": "1", "single_cuts": [cut], **empty},
        {"node": "2", "single_cuts": [], **empty},
    ]
    height, gap, minus_slope = (hand.policy / "Cuts/BendersCuts_1_1.csv").read_text().split(",")
    assert (float(height), gap, -float(minus_slope)) == (pytest.approx(500), "", slope)
    assert json.loads((hand.policy / "convergence.json").read_text())[0]["bound"] == pytest.approx(900)


def test_doasa_cuts_follow_the_order_of_the_file(small):
    small.train()
    cut = json.loads(small.cuts())[0]["single_cuts"][0]["coefficients"]
    first = (small.policy / "Cuts/BendersCuts_1_1.csv").read_text().splitlines()[0].split(",")
    assert [float(value) for value in first[2:4]] == [-cut["reslevel[TAUPO]"], -cut["reslevel[OHAU]"]]


def test_scaling_changes_no_result(small):
    found = []
    for scales in ({}, {"Scale_reservoirs": 100, "Scale_objective": 1e6}):
        bound = small.bound(Number_of_weeks=12, **scales)
        result = small.simulate(Number_of_weeks=12, Simulation_sample_size=30)
        assert result.table("stages").contingent_storage_cost.max() > 0
        found.append(np.concatenate([[bound], result.table("water_value").value, result.table("cost").value]))
    np.testing.assert_allclose(*found, rtol=1e-7, atol=1e-4)


@pytest.mark.slow
def test_a_policy_from_jade_jl_loads_and_loses_no_cut(small):
    bound = small.bound(Scale_objective=1e6, Scale_reservoirs=10)
    nodes = json.loads(small.cuts())[::-1]
    for cut in nodes[-1]["single_cuts"]:
        state = cut.pop("state")
        cut["intercept"] -= sum(slope * state[name] for name, slope in cut["coefficients"].items())
    foreign = small.policy.with_name("julia")
    foreign.mkdir()
    (foreign / "cuts.json").write_text(json.dumps(nodes))
    rundata = json.loads((small.policy / "rundata.json").read_text())
    rundata = {key: value for key, value in rundata.items() if not key.startswith("jade_")} | {"dialength": 0}
    (foreign / "rundata.json").write_text(json.dumps(rundata))
    assert small.simulate(Policy_name="julia").mean_cost == pytest.approx(small.simulate().mean_cost, rel=1e-7)
    assert small.bound(Use_saved_cuts_from="small/julia", Maximum_iterations=0) == pytest.approx(bound, rel=1e-9)
    small.train(Use_saved_cuts_from="small/p", Maximum_iterations=2)
    assert [len(node["single_cuts"]) for node in json.loads(small.cuts())] == [62, 62, 0]
    done = small.cli("train", Use_saved_cuts_from="small/julia", Sample_start_year=2003)
    assert (done.exit_code, "sample_years was" in done.stderr) == (2, True)


@pytest.mark.slow
def test_end_of_horizon_cuts_go_by_calendar_week(small):
    keys = STEADY | {"Problem_start_week": 10, "Maximum_iterations": 300}
    bound = small.bound(Write_EOH_cuts_file=True, Scale_objective=1e6, **keys)
    weeks = {node["node"]: node["single_cuts"] for node in json.loads((small.path / "EOH/p.eoh").read_text())}
    assert weeks["10"] == json.loads(small.cuts())[0]["single_cuts"]
    (small.path / "EOH").rename(small.root / "Input/EOH")
    (small.path / "terminal_water_value.csv").unlink()
    short = keys | {"Steady_state": 0, "Number_of_weeks": 5, "Load_EOH_cuts_file": "p", "Policy_name": "short"}
    assert small.bound(**short) == pytest.approx(bound, rel=1e-5)
    stages = small.simulate(**short).table("stages")
    assert stages.present_cost[:5].sum() + stages.future_cost[4] == pytest.approx(bound, rel=1e-5)


@pytest.mark.slow
def test_a_policys_folder_repeats_its_run(small):
    small.edit("run.csv", "Random seed,7\n", "")
    small.train(Write_EOH_cuts_file=True, Policy_name="steady", **STEADY)
    small.train(Load_EOH_cuts_file="steady", Policy_name="first")
    small.train(Load_EOH_cuts_file="steady", Use_saved_cuts_from="small/first")
    small.path.rename(small.root / "gone")
    small.policy.with_name("first").rename(small.root / "gone too")
    again = jade.train(jade.load(small.policy, root=small.root))
    assert (again.policy_dir / "cuts.json").read_bytes() == small.cuts()


@pytest.mark.slow
def test_water_values_agree_with_the_cuts_and_the_simulation(small):
    keys = {"Number_of_weeks": 8, "Problem_start_week": 20}
    result = small.run(Simulation_sample_size=4, **keys)
    levels = pd.concat([result.table("storage"), result.table("fuel_storage").rename(columns={"store": "reservoir"})])
    levels = levels.pivot_table("value", ["simulation", "stage"], "reservoir")
    simulated = result.table("water_value").pivot_table("value", ["simulation", "stage"], "reservoir").TAUPO
    # Inside its limits, and in a week with no decision rule on it.
    inside = levels[(levels.TAUPO > 1) & (levels.TAUPO < 119)]
    assert len(inside) > 10
    for (replication, stage), row in inside.iterrows():
        above, below = (
            small.json(
                "water-values",
                f"--week={19 + stage}",
                "--storage",
                *(f"{n}={v + step * (n == 'TAUPO')}" for n, v in row.items()),
                **keys,
            )
            for step in (1e-4, -1e-4)
        )
        # A solution often sits on a kink, where the value is anything between the two slopes.
        low, high = above["water_values"]["TAUPO"] - 1e-4, below["water_values"]["TAUPO"] + 1e-4
        assert low <= simulated[replication, stage] <= high
        assert low - 1e-3 <= (below["future_cost"] - above["future_cost"]) / 2e-4 / (1.3 / 0.0036) <= high + 1e-3


def test_the_grid_of_water_values(small):
    small.train()
    grid = pd.read_csv(small.policy / "water_values.csv")
    assert len(grid) == 3 * 3 * 21
    row = grid.query("stage == 2 and reservoir == 'TAUPO'").iloc[7]
    asked = small.json("water-values", "--stage=2", f"--storage=taupo={row.storage}", "--storage=Ohau=20")
    assert asked["water_values"]["TAUPO"] == pytest.approx(row.water_value)
    last = grid.query("stage == 3 and reservoir == 'NATIONAL'")
    np.testing.assert_allclose(
        last.water_value, np.select([last.stored_energy < 15, last.stored_energy < 35], [180.5, 90], 20)
    )
    assert 'Did you mean "TAUPO"' in small.cli("water-values", "--storage=taupu=3").stderr
