"""Saved cuts on a run that they may not fit."""

import json
import shutil

import pytest

from tests.support import weekly

STEADY = {"Number_of_weeks": 52, "Write_EOH_cuts_file": True, "Maximum_iterations": 25}


@pytest.fixture
def on_a(small):
    """Two sets of end-of-horizon cuts, and a finite policy that was trained on the first."""
    small.train(Policy_name="A", Steady_state=0.9, Scale_objective=1e6, **STEADY)
    small.train(Policy_name="B", Steady_state=0.2, **STEADY)
    small.trained = small.train(Load_EOH_cuts_file="A")
    return small


def strip(folder, foreign=True):
    """Leaves what JADE.jl would have written."""
    for path in folder.iterdir():
        if path.name not in ("cuts.json", "rundata.json", "solveoptions.json"):
            shutil.rmtree(path) if path.is_dir() else path.unlink()
    rundata = json.loads((folder / "rundata.json").read_text())
    kept = {key: value for key, value in rundata.items() if not (foreign and key.startswith("jade_"))}
    (folder / "rundata.json").write_text(json.dumps(kept))


def test_a_warm_start_judges_end_of_horizon_cuts_by_content(on_a):
    warm = {"Use_saved_cuts_from": "small/p", "Policy_name": "w"}
    done = on_a.cli("train", Load_EOH_cuts_file="B", **warm)
    assert (done.exit_code, "ended on other end-of-horizon cuts" in done.stderr) == (2, True)
    for ending in ("eoh", "rdt"):
        (on_a.path / f"EOH/A.{ending}").rename(on_a.path / f"EOH/C.{ending}")
        shutil.copy(on_a.path / f"EOH/B.{ending}", on_a.path / f"EOH/A.{ending}")
    assert on_a.cli("train", Load_EOH_cuts_file="A", **warm).exit_code == 2
    assert on_a.train(Load_EOH_cuts_file="C", **warm).bound_is_valid
    on_a.train()
    strip(on_a.policy)
    assert "ended on the terminal water values" in on_a.cli("train", Load_EOH_cuts_file="B", **warm).stderr


@pytest.mark.slow
@pytest.mark.parametrize("command", ["simulate", "water-values"])
def test_other_end_of_horizon_cuts_are_said_to_be_unused(on_a, command):
    assert "is not used" not in on_a.cli(command, Load_EOH_cuts_file="A").stderr
    said = on_a.cli(command, Load_EOH_cuts_file="B").stderr
    assert "which came from A" in said and "Load EOH cuts file B holds other cuts, and is not used" in said


@pytest.mark.slow
@pytest.mark.parametrize("has_terminal_file", [True, False])
def test_a_policy_brings_the_cuts_that_it_ends_on(on_a, has_terminal_file):
    cost = on_a.simulate(Load_EOH_cuts_file="A").mean_cost
    values = on_a.json("water-values", "--stage=3", Load_EOH_cuts_file="A")
    strip(on_a.policy)
    shutil.rmtree(on_a.path / "EOH")
    if not has_terminal_file:
        (on_a.path / "terminal_water_value.csv").unlink()
        assert "terminal_water_value.csv: the file is missing" in on_a.cli("train").stderr
    assert on_a.simulate().mean_cost == pytest.approx(cost, rel=1e-9)
    assert on_a.json("water-values", "--stage=3")["water_values"] == values["water_values"]
    warm = {"Use_saved_cuts_from": "small/p", "Policy_name": "w"}
    assert on_a.bound(Maximum_iterations=0, **warm) == pytest.approx(on_a.trained.lower_bound, rel=1e-9)
    assert json.loads((on_a.policy.with_name("w") / "rundata.json").read_text())["use_terminal_mwvs"] is False
    assert on_a.json("train", "--resume", "--iterations=2", **warm)["iterations"] == 2


@pytest.mark.slow
@pytest.mark.parametrize("change", ["was removed", "was added", "has changed"])
def test_changed_inputs_leave_the_bound_unproven_for_good(small, change):
    outages = small.path / "station_outages.csv"
    text = outages.read_text()
    if change == "was added":
        outages.unlink()
    assert small.json("train", Policy_name="first")["bound_is_valid"] is True
    assert small.train(Use_saved_cuts_from="small/first").bound_is_valid
    outages.unlink() if change == "was removed" else outages.write_text(text.replace("20.5", "3"))
    done = small.cli("run", "--json", Use_saved_cuts_from="small/first")
    assert json.loads(done.stdout)["bound_is_valid"] is False and f"station_outages.csv {change}" in done.stderr
    assert json.loads((small.policy / "manifest.json").read_text())["bound_is_valid"] is False
    assert "The lower bound is not proven" in (small.results / "report.html").read_text()
    strip(small.policy, foreign=False)
    assert not small.train(Use_saved_cuts_from="small/p", Policy_name="later").bound_is_valid


@pytest.mark.slow
def test_the_mark_passes_through_end_of_horizon_cuts(small):
    steady = STEADY | {"Steady_state": 0.5, "Maximum_iterations": 2}
    small.train(Policy_name="A", **steady)
    small.write("station_outages.csv", "YEAR,WEEK,Coal\n" + weekly("0"))
    small.train(Policy_name="B", Use_saved_cuts_from="small/A", **steady)
    assert [small.train(Load_EOH_cuts_file=name).bound_is_valid for name in "AB"] == [True, False]


def test_other_sampled_inflows_leave_the_bound_unproven(small):
    small.train(Inflow_samples=3)
    warm = {"Inflow_samples": 3, "Use_saved_cuts_from": "small/p", "Policy_name": "w"}
    assert [small.train(Random_seed=seed, **warm).bound_is_valid for seed in (7, 8)] == [True, False]


def test_a_foreign_policy_is_held_to_its_risk_losses_and_copied_inputs(small):
    warm = {"Use_saved_cuts_from": "small/p", "Policy_name": "w"}
    small.train(Risk_lambda=0.5, Risk_beta=0.5)
    strip(small.policy)
    assert "Risk lambda and beta were" in small.cli("train", **warm).stderr
    small.train()
    strip(small.policy)
    assert "losses was" in small.cli("train", Loss_model="none", **warm).stderr
    assert "no record of the inputs" in small.train(**warm).bound_doubts[0]
    shutil.copytree(small.path, small.policy / "data_files")
    assert small.train(**warm).bound_is_valid


@pytest.mark.parametrize(
    ("keys", "discount", "length"),
    [({}, 0, 0), ({"Discount_factor": 0.9, "Inflow_correlation_length": 1}, 0.9, 1)],
)
def test_rundata_is_as_jade_jl_writes_it(small, keys, discount, length):
    small.train(**keys)
    path = small.policy / "rundata.json"
    rundata = json.loads(path.read_text())
    assert (rundata["discount"], rundata["dialength"]) == (discount, length)
    path.write_text(json.dumps(rundata | {"discount": discount or 1.0, "dialength": 1}))
    assert "This run differs" not in small.cli("simulate", **keys).stderr
    assert small.train(Use_saved_cuts_from="small/p", **keys).bound_is_valid


@pytest.mark.parametrize("start_file", ["start/reservoirs.csv", "reservoirs.csv"])
def test_a_starting_state_hides_no_input_of_its_name(hand, start_file):
    hand.write("start/reservoirs.csv", "RESERVOIR,INITIAL_STATE\nLake,2\n")
    keys = {"Number_of_weeks": 2, "Simulation_initial_state": start_file}
    hand.train(**keys)
    keys |= {"Use_saved_cuts_from": "hand/p", "Policy_name": "warm"}
    hand.edit("start/reservoirs.csv", "2", "3")
    assert hand.train(**keys).bound_is_valid
    hand.edit("reservoirs.csv", ",36", ",72")
    assert not hand.train(**keys).bound_is_valid
