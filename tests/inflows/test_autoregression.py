import numpy as np
import pytest

import jade
from jade.case.graph import training_tree
from jade.inflows import autoregression, sampling
from jade.inflows.diagnostics import statistics
from tests.oracle import expanded_state_optimum, tree_optimum
from tests.support import YEARS

AR = {"Inflow_model": "autoregressive", "Maximum_iterations": 500}
SITES = ("OHAU", "TAUPO", "WEIR")


def coefficients(small, lags, weights=(0.5, 0.2), constant=12):
    columns = "".join(f",LAG_{lag + 1}" for lag in range(lags))
    rows = "".join(f"all,{site},{constant},{','.join(map(str, weights[:lags]))}\n" for site in SITES)
    small.write("lags.csv", f"WEEK,SITE,CONSTANT{columns}\n{rows}")
    return AR | {"Inflow_lags": lags, "Inflow_coefficients_from": "lags.csv", "Problem_start_week": 5}


@pytest.mark.slow
@pytest.mark.parametrize("lags", [1, 2])
@pytest.mark.parametrize("noise", ["additive", "multiplicative"])
def test_shared_cuts_match_one_lp_and_the_expanded_state(small, noise, lags):
    keys = coefficients(small, lags) | {"Inflow_noise": noise, "Sample_end_year": 2003}
    case = small.load(**keys)
    record, years = case.inflows.record, YEARS[:3]
    weights = np.hstack([weight * np.eye(3) for weight in (0.5, 0.2)[:lags]])
    before = np.concatenate([np.mean([record.at(y, 4 - lag) for y in years], axis=0) for lag in range(lags)])

    def outcomes(stage):
        """Each sample year's inflow, as a constant and a matrix on the past inflows."""
        for year in years:
            seen = record.at(year, 5 + stage)
            forecast = 12 + weights @ np.concatenate([record.at(year, 4 + stage - lag) for lag in range(lags)])
            if noise == "additive":
                yield 12 + seen - forecast, weights
            else:
                yield 12 * seen / forecast, weights * (seen / forecast)[:, None]

    def branches(stage, past):
        latest = np.concatenate([*(inflow for inflow, _ in past[::-1]), before])[: 3 * lags]
        return [(1 / 3, constant + matrix @ latest, None) for constant, matrix in outcomes(stage)]

    optimum = tree_optimum(case, branches)
    assert small.bound(**keys) == pytest.approx(optimum, rel=1e-8)
    assert jade.train(case, accelerator=False, solver="highs").lower_bound == pytest.approx(optimum, rel=1e-8)
    assert case.model.problems[0].states == 3
    assert expanded_state_optimum(case, before, outcomes) == pytest.approx(optimum, rel=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("noise", ["additive", "multiplicative"])
def test_zero_coefficients_give_the_independent_model(small, noise):
    keys = coefficients(small, 1, (0,)) | {"Inflow_noise": noise, "Problem_start_week": 52, "Maximum_iterations": 1500}
    assert small.bound(**keys) == pytest.approx(tree_optimum(small.load(Problem_start_week=52)), rel=1e-8)


def own_branches(case):
    tree = case.inflows.whole_tree

    def branches(stage, past):
        state = past[-1][1] if past else tree.memory.initial
        values = tree.stages[stage].values(slice(None), state)
        return [(1 / len(values), *pair) for pair in zip(values, tree.memory.after(values, state))]

    return branches


@pytest.mark.slow
@pytest.mark.parametrize("memory", ["regions", "national"])
def test_a_reduced_memory_gives_valid_cuts(small, memory):
    keys = AR | {"Inflow_memory": memory, "Inflow_lags": 2, "Inflow_noise": "additive", "Problem_start_week": 5}
    keys |= {"Maximum_iterations": 1500}
    case = small.load(**keys)
    assert case.inflows.memory.size == (4 if memory == "regions" else 2)
    assert small.bound(**keys) == pytest.approx(tree_optimum(case, own_branches(case)), rel=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("noise", ["additive", "multiplicative"])
def test_water_at_plants_drives_energy_reservoirs(cascade, noise):
    rows = "".join(f"all,{site},{constant},0.4,0.2\n" for site, constant in zip("ABCN", (40, 50, 80, 10)))
    cascade.write("lags.csv", f"Month,Site,Constant,Lag 1,Lag 2\n{rows}")
    keys = AR | {"Inflow_lags": 2, "Inflow_coefficients_from": "lags.csv", "Inflow_noise": noise}
    case = cascade.load(**keys)
    optimum = tree_optimum(case, own_branches(case), discount=1 / 1.01)
    assert cascade.bound(**keys | {"Maximum_iterations": 1500}) == pytest.approx(optimum, rel=1e-8)
    assert optimum != pytest.approx(tree_optimum(cascade.load(), discount=1 / 1.01), rel=1e-3)


@pytest.mark.parametrize("multiplicative", [False, True])
def test_fitting_recovers_known_coefficients(multiplicative):
    rng, periods, years = np.random.default_rng(1), 4, 20_000
    weights = np.array([[[0.6, 0.1], [0.3, 0.3]], [[0.2, 0.4], [0.7, 0.05]]] * 2)
    covariance = np.array([[0.04, 0.018], [0.018, 0.03]])
    noise = rng.multivariate_normal([0, 0], covariance, years * periods)
    series = np.full((years * periods, 2), 30.0)
    for t in range(2, len(series)):
        forecast = 10 + weights[t % periods, :, 0] * series[t - 1] + weights[t % periods, :, 1] * series[t - 2]
        series[t] = forecast * np.exp(noise[t] - np.diag(covariance) / 2) if multiplicative else forecast + noise[t]
    observed = autoregression.observe(series.reshape(years, periods, 2), list(range(years)), np.eye(2), 2)
    fitted = autoregression.fit(observed, ["A", "B"], multiplicative)
    np.testing.assert_allclose(fitted.forecast.weights, weights, atol=0.03)
    np.testing.assert_allclose(fitted.forecast.constant, 10, atol=1)
    np.testing.assert_allclose(fitted.noise_root[1] @ fitted.noise_root[1].T, covariance, atol=0.002)


@pytest.mark.slow
def test_default_inflows_stay_positive_and_negative_ones_stay_feasible(small):
    keys = AR | {"Number_of_weeks": 20, "Inflow_samples": 10, "Maximum_iterations": 20, "Simulation_sample_size": 200}
    fresh = small.run(Simulation_inflows="out of sample", **keys).table("inflow")
    assert fresh.value.min() > 0
    assert fresh[fresh.stage == 1].value.nunique() == 600
    assert small.simulate(**keys).table("inflow").query("stage == 1").value.nunique() == 30
    result = small.run(Inflow_noise="additive", **keys)
    assert result.table("inflow").value.min() < 0
    assert result.table("stages").inflow_make_up_cost.max() > 0


def test_a_negative_entry_in_the_record_leaves_every_stage_feasible(small):
    """Weir is a junction, so nothing but make-up water can cover its loss when the lake above is empty."""
    small.write("inflows.csv", "YEAR,WEEK,Taupo,Ohau,Weir\n" + "".join(
        f"{year},{week},0,10,{-3 if year == 2002 else 10}\n" for year in YEARS for week in range(1, 53)
    ))  # fmt: skip
    small.edit("reservoirs.csv", "30.5", "-20")
    assert small.run(Simulation_sample_size=50, **AR).table("stages").inflow_make_up_cost.max() > 0


@pytest.mark.slow
@pytest.mark.parametrize("memory", ["sites", "regions", "national"])
def test_saved_coefficients_can_be_read_back(small, memory):
    keys = AR | {"Inflow_memory": memory, "Inflow_lags": 2, "Inflow_noise": "additive", "Problem_start_week": 5}
    fitted = small.bound(**keys)
    small.write("mine.csv", (small.policy / "inflow_coefficients.csv").read_text())
    assert small.bound(Inflow_coefficients_from="mine.csv", **keys) == pytest.approx(fitted, rel=1e-8)
    other = "sites" if memory == "national" else "national"
    with pytest.raises(jade.InputError, match=r"mine.csv line 2, FOLLOWS: OHAU follows .* Set Inflow memory"):
        small.load(Inflow_coefficients_from="mine.csv", **keys | {"Inflow_memory": other})
    small.train()
    assert not (small.policy / "inflow_coefficients.csv").exists()


def receding_flood(small):
    """The record is 12 + half the last week, so the noise is 0 and the forecast is all there is."""
    flows = [100.0]
    for _ in range(103):
        flows.append(12 + flows[-1] / 2)
    rows = "".join(f"{2025 + n // 52},{n % 52 + 1},{flow},{flow},{flow}\n" for n, flow in enumerate(flows))
    small.write("inflows.csv", f"YEAR,WEEK,Taupo,Ohau,Weir\n{rows}")
    return coefficients(small, 1) | {"Inflow_noise": "additive", "Problem_start_week": 2, "Sample_years": 2026}


def test_a_later_first_stage_remembers_the_weeks_before_it(small):
    inflow = small.run(Simulation_initial_stage=3, **receding_flood(small)).table("inflow")
    np.testing.assert_allclose(inflow.value, 24 + 76 / 8)


def test_water_values_follow_the_forecast_from_today(small):
    keys = receding_flood(small)
    result = small.run(**keys)
    first = "simulation == 1 and stage == 1"
    levels = [f"{name}={value!r}" for table in ("storage", "fuel_storage")
              for *_, name, value in result.table(table).query(first).itertuples()]  # fmt: skip
    found = small.json("water-values", *levels, **keys)
    assert found["future_cost"] == pytest.approx(result.table("stages").query(first).future_cost.item())


def test_sample_sizes_shrink(small):
    keys = {"Inflow_samples": 100, "Inflow_sample_decay": 0.5, "Number_of_weeks": 5}
    assert [len(stage) for stage in training_tree(small.load(**AR | keys), 1).stages] == [100, 50, 25, 20, 20]


@pytest.mark.parametrize("method", ["Latin hypercube", "Sobol"])
def test_even_points_fill_every_stratum(method):
    points = sampling.uniform_points(method, 32, 5, np.random.default_rng(0))
    assert (np.sort((points * 32).astype(int), axis=0) == np.arange(32)[:, None]).all()


def test_drought_lengths_by_hand():
    energy = np.array([[0, 0, 9, 0, 9], [9, 9, 0, 0, 0]], dtype=float).T
    assert statistics(energy, np.ones((5, 1)))["droughts"] == [1.5, 1, 0.5, 0, 0]
