import json

import numpy as np
import pandas as pd
import pytest

import jade
from jade.inflows.markov import count_transitions
from tests.oracle import tree_optimum
from tests.support import YEARS

MARKOV = {"Inflow_model": "markov", "Maximum_iterations": 400}


def wet(record, year, week):
    """The sites are OHAU, TAUPO and WEIR."""
    energy = {y: record.at(y, week) @ [1.5, 1.3, 0.5] for y in YEARS}
    return energy[year] >= np.median(list(energy.values()))


@pytest.mark.slow
@pytest.mark.parametrize("first", ["wet", "dry"])
def test_a_tree_across_the_year_end(small, first):
    keys = MARKOV | {"Problem_start_week": 51, "Number_of_weeks": 4, "Initial_inflow_state": first}
    keys["Maximum_iterations"] = 3000
    case = small.load(**keys)
    record, weeks = case.inflows.record, [51, 52, 1, 2]

    def branches(stage, past):
        week = weeks[stage]
        seen = [first == "wet"]
        if past:
            pairs = [(y, y + (week == 1)) for y in YEARS if y + (week == 1) in YEARS]
            seen = [wet(record, b, week) for a, b in pairs if wet(record, a, weeks[stage - 1]) == past[-1][1]]
        states = {y: wet(record, y, week) for y in YEARS}
        return [(seen.count(s) / len(seen) / 3, record.at(y, week), s) for y, s in states.items() if s in seen]

    result = small.train(**keys)
    assert result.lower_bound == pytest.approx(tree_optimum(case, branches), rel=1e-8)
    assert result.solves == 3000 * (4 + 3 * 6 + 3)
    assert {node["node"] for node in json.loads(small.cuts())} == {f"({t}, {s})" for t in (1, 2, 3, 4) for s in (1, 2)}


def test_one_state_is_the_independent_model(small):
    assert small.bound(Inflow_model="markov", Markov_states=1) == small.bound()


def test_a_state_never_left_takes_plain_frequencies():
    states = np.array([[0, 0], [1, 1], [1, 2]])
    transitions = count_transitions(states, [2001, 2002, 2004], 3)
    np.testing.assert_allclose(transitions[0], [[1, 0, 0], [0, 0.5, 0.5], [1 / 3] * 3])
    np.testing.assert_allclose(transitions[1], [[0, 1, 0], [1 / 3, 2 / 3, 0], [1 / 3, 2 / 3, 0]])


def test_bands_and_states_with_no_years(small):
    assert small.load(Markov_states=3, **MARKOV).inflows.whole_tree.stages[1].counts.tolist() == [2, 2, 2]
    assert small.bound(Sample_years=2002, **MARKOV) == pytest.approx(small.bound(Sample_years=2002, Policy_name="q"))
    assert [node["node"] for node in json.loads(small.cuts())] == ["(1, 1)", "(2, 1)", "(3, 1)"]


def test_history_is_classified_by_the_policys_own_medians(small):
    small.train(**MARKOV)
    keys = MARKOV | {"Simulation_type": "Historical", "Simulation_sample_size": "", "Simulation_years": "2001-2006"}
    stages = small.simulate(Sample_start_year=2002, **keys).table("stages")
    record = small.load().inflows.record
    assert stages.markov_state.tolist() == [2 - wet(record, y, w) for y, w in zip(stages.inflow_year, stages.week)]
    assert small.csv("MarkovState.csv").markov_state.tolist() == stages.markov_state.tolist()


@pytest.mark.slow
def test_supplied_matrices(small):
    counted = small.bound(**MARKOV)
    small.write("mine.csv", (small.policy / "markov_transitions.csv").read_text())
    assert small.bound(Markov_transitions_from="mine.csv", **MARKOV) == pytest.approx(counted, rel=1e-12)
    small.write("mine.csv", "WEEK,FROM_STATE,TO_STATE,PROBABILITY\nall,wet,dry,1\nall,2.0,2,1\n")
    stages = small.run(Markov_transitions_from="mine.csv", **MARKOV).table("stages")
    assert stages.markov_state.tolist() == [1, 2, 2] * 8
    assert pd.read_csv(small.policy / "markov_thresholds.csv").shape == (52, 3)
    small.edit("mine.csv", "dry,1\n", "dry,0.5\n")
    assert "add up to 0.5" in small.cli("validate", Markov_transitions_from="mine.csv", **MARKOV).stderr


def test_adjustment_on_top_gets_a_warning(small):
    assert "counted twice" in small.cli("validate", Inflow_correlation_length=3, **MARKOV).stderr


@pytest.mark.slow
def test_a_known_first_week_sets_the_state_unless_the_key_does(small):
    small.write("inflows.csv", (small.path / "inflows.csv").read_text() + "2025,1,1,1,1\n")
    keys = {"Inflow_model": "markov", "First_week_known": True}
    dry = small.bound(Initial_inflow_state="dry", **keys)
    assert small.bound(**keys) == dry
    assert small.json("water-values", **keys)["markov_state"] == 2
    assert jade.train(jade.load(small.policy, root=small.root)).lower_bound == dry
    assert "this key says" not in small.cli("validate", Initial_inflow_state="dry", **keys).stderr
    keys |= {"Initial_inflow_state": "wet"}
    assert "in Markov state 2 of 2" in small.cli("validate", **keys).stderr
    assert small.bound(**keys) != dry
    for kind in ("Historical", "Monte Carlo"):
        assert set(small.simulate(Simulation_type=kind, **keys).table("stages").query("stage == 1").markov_state) == {1}


def test_supplied_chances_hold_for_other_sample_years(small):
    small.write("chances.csv", "WEEK,FROM_STATE,TO_STATE,PROBABILITY\nall,wet,dry,1\nall,dry,dry,1\n")
    keys = {"Inflow_model": "markov", "Markov_transitions_from": "chances.csv", "Simulation_sample_size": 50}
    small.train(**keys)
    stages = small.simulate(Sample_years="2001-2005", **keys).table("stages")
    assert set(stages.query("stage > 1").markov_state) == {2}
    assert "none of this run's sample years" in small.cli("simulate", Sample_years="2001-2002", **keys).stderr
