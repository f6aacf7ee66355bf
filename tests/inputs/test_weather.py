"""Uncertain weather, with every inflow model."""

import numpy as np
import pandas as pd
import pytest

import jade
from tests.oracle import tree_optimum

WEATHER_OF = {2001: 2004, 2002: 2002, 2003: 2004, 2004: 2004, 2005: 2004, 2006: 2002, 2025: 2004}


def factors(case):
    return pd.read_csv(case.path / "capacity_factors.csv", skiprows=[1]).set_index(["YEAR", "WEEK"])


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{}, {"Risk_lambda": 0.5, "Risk_beta": 0.5}])
def test_the_bound_is_the_trees_optimum(modern, keys):
    case, table = modern.load(Sample_years="2001-2003"), factors(modern)

    def branches(stage, _):
        weather = {y: table.loc[(WEATHER_OF[y], stage + 1), ["NIGHT", "PEAK"]].tolist() for y in (2001, 2002, 2003)}
        return [(1 / 3, np.array([*case.inflows.record.at(y, stage + 1), *own, 0]), y) for y, own in weather.items()]

    expected = tree_optimum(case, branches, weight=keys.get("Risk_lambda", 0), tail=keys.get("Risk_beta", 1))
    assert modern.bound(Sample_years="2001-2003", Maximum_iterations=400, **keys) == pytest.approx(expected, rel=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"Simulation_type": "Historical", "First_week_known": True},
        {"Inflow_model": "markov", "Inflow_samples": 4},
        {"Inflow_model": "autoregressive"},
        {"Inflow_model": "autoregressive", "Inflow_samples": 20},
        {"Inflow_model": "autoregressive", "Inflow_samples": 3, "Simulation_inflows": "out of sample"},
        {"Steady_state": 0.5, "Number_of_weeks": 52, "Maximum_iterations": 4},
    ],
)
def test_each_week_has_the_weather_of_its_inflow_year(modern, keys):
    modern.write("inflows.csv", (modern.path / "inflows.csv").read_text() + "2025,1,50,30,9\n")
    keys = {"Maximum_iterations": 10, "Simulation_sample_size": 12} | keys
    result = modern.run(**keys)
    stages = result.table("stages")
    dated = stages[stages.inflow_year > 0]
    assert dated.weather_year.tolist() == dated.inflow_year.map(WEATHER_OF).tolist()
    assert set(stages.weather_year) == {2002, 2004}
    offered = sum(
        result.table(name).query(f"{key} == 'RIDGE' and block == 'PEAK'").value.to_numpy()
        for name, key in (("wind_output", "station"), ("curtailment", "source"))
    )
    np.testing.assert_allclose(offered, 250.5 * factors(modern).PEAK[zip(stages.weather_year, stages.week)], atol=1e-6)
    case = modern.load(**keys)
    assert jade.compare(case, case, threads=1).differences[0].difference == 0
    assert jade.assess(case, trees=2, iterations=2, paths=4, threads=1).upper_estimate > 0
    assert jade.water_values(case, refine=True, threads=1).water_values["TARN"] >= 0
