from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import jade
from jade.inflows import autoregression, sampling
from jade.inflows.diagnostics import statistics
from jade.runs import setup
from jade.sddp.policy import Policy
from jade.sddp.progress import Progress
from jade.sddp.trainer import Trainer, TrainingPlan
from jade.seam.process import Memory, Process
from tests.oracle import tree_optimum
from tests.support import YEARS

AR = {"Inflow_model": "autoregressive", "Maximum_iterations": 500}
SITES = ("OHAU", "TAUPO", "WEIR")


def coefficients(small, lags, weights=(0.5, 0.2), constant=12):
    columns = "".join(f",LAG_{lag + 1}" for lag in range(lags))
    rows = "".join(f"all,{site},{constant},{','.join(map(str, weights[:lags]))}\n" for site in SITES)
    small.write("lags.csv", f"WEEK,SITE,CONSTANT{columns}\n{rows}")
    return AR | {"Inflow_lags": lags, "Inflow_coefficients_from": "lags.csv", "Problem_start_week": 5}


def expanded_state_bound(case):
    """De Queiroz, section 3.8.3: the past inflows are columns, so the engine sees independent noise only.

    Multiplicative noise would change the matrix, so the noise here must be additive.
    """
    memory, sites, problems, stages = case.inflows.memory, len(SITES), [], []
    for problem, outcomes in zip(case.model.problems, case.inflows.whole_tree.stages):
        k, size, matrix, inputs = problem.states, memory.size, problem.matrix.toarray(), problem.input_matrix.toarray()
        follows = np.vstack([outcomes.response, np.eye(size - sites, size)])
        top = np.hstack([matrix[:, :k], np.zeros((problem.rows, size)), matrix[:, k:]])
        bottom = np.eye(size, problem.columns + size, k)
        top_inputs = np.hstack([inputs[:, :k], inputs[:, k:] @ outcomes.response, inputs[:, k:]])
        bottom_inputs = np.hstack([np.zeros((size, k)), follows, np.eye(size, sites)])
        problems.append(
            replace(
                problem,
                states=k + size,
                matrix=sparse.csr_array(np.vstack([top, bottom])),
                input_matrix=sparse.csr_array(np.vstack([top_inputs, bottom_inputs])),
                sense=np.append(problem.sense, [0] * size),
                rhs=np.append(problem.rhs, [0] * size),
                **{
                    n: np.insert(getattr(problem, n), k, [v] * size)
                    for n, v in (("cost", 0), ("lower", -1e4), ("upper", 1e4))
                },
            )
        )
        stages.append(replace(outcomes, response=np.zeros((sites, 0))))
    process = Process(stages, 0, Memory([], np.zeros((0, sites)), np.zeros(0)))
    start = np.append(case.model.initial_state, memory.initial)
    graph = replace(setup.policy_graph(case, process), problems=problems, initial_state=start)
    with Policy(graph, setup.Computing().choice(case, 1), {}, training_bases=1) as policy:
        trainer = Trainer(policy, TrainingPlan(1), Progress())
        for _ in range(500):
            trainer.iterate()
        return trainer.bound()[0]


@pytest.mark.parametrize("lags", [1, 2])
@pytest.mark.parametrize("noise", ["additive", "multiplicative"])
def test_shared_cuts_match_one_lp_and_the_expanded_state(small, noise, lags):
    keys = coefficients(small, lags) | {"Inflow_noise": noise}
    case = small.load(**keys)
    record = case.inflows.record

    def forecast(earlier):
        return 12 + sum(weight * inflow for weight, inflow in zip((0.5, 0.2)[:lags], earlier[::-1]))

    def branches(stage, past):
        before = [np.mean([record.at(y, week) for y in YEARS], axis=0) for week in (3, 4)]
        now, found = forecast(before + [inflow for inflow, _ in past]), []
        for year in YEARS:
            seen, then = record.at(year, 5 + stage), forecast([record.at(year, 3 + stage), record.at(year, 4 + stage)])
            found.append((1 / 6, now + seen - then if noise == "additive" else now * seen / then, year))
        return found

    optimum = tree_optimum(case, branches)
    assert small.bound(**keys) == pytest.approx(optimum, rel=1e-8)
    assert jade.train(case, accelerator=False, solver="highs").lower_bound == pytest.approx(optimum, rel=1e-8)
    assert case.model.problems[0].states == 3
    if noise == "additive":
        assert expanded_state_bound(case) == pytest.approx(optimum, rel=1e-8)


@pytest.mark.parametrize("noise", ["additive", "multiplicative"])
def test_zero_coefficients_give_the_independent_model(small, noise):
    keys = coefficients(small, 1, (0,)) | {"Inflow_noise": noise, "Problem_start_week": 52, "Maximum_iterations": 1500}
    assert small.bound(**keys) == pytest.approx(tree_optimum(small.load(Problem_start_week=52)), rel=1e-8)


@pytest.mark.parametrize("memory", ["regions", "national"])
def test_a_reduced_memory_gives_valid_cuts(small, memory):
    keys = AR | {"Inflow_memory": memory, "Inflow_lags": 2, "Inflow_noise": "additive", "Problem_start_week": 5}
    case = small.load(**keys)
    tree = case.inflows.whole_tree
    assert tree.memory.size == (4 if memory == "regions" else 2)

    def branches(stage, past):
        state = past[-1][1] if past else tree.memory.initial
        values = tree.stages[stage].values(slice(None), state)
        return [(1 / 6, *pair) for pair in zip(values, tree.memory.after(values, state))]

    assert small.bound(**keys) == pytest.approx(tree_optimum(case, branches), rel=1e-8)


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
    fitted = autoregression.fit(observed, [0, 1], 2, multiplicative)
    np.testing.assert_allclose(
        np.stack([fitted.response[:, site, site::2] for site in (0, 1)], axis=1), weights, atol=0.03
    )
    np.testing.assert_allclose(fitted.constant, 10, atol=1)
    np.testing.assert_allclose(fitted.noise_root[1] @ fitted.noise_root[1].T, covariance, atol=0.002)


def test_default_inflows_stay_positive_and_negative_ones_stay_feasible(small):
    keys = AR | {"Number_of_weeks": 20, "Inflow_samples": 10, "Maximum_iterations": 20, "Simulation_sample_size": 200}
    fresh = small.run(Simulation_inflows="out of sample", **keys).table("inflow")
    assert fresh.value.min() > 0
    assert fresh[fresh.stage == 1].value.nunique() == 600
    assert small.simulate(**keys).table("inflow").query("stage == 1").value.nunique() == 30
    result = small.run(Inflow_noise="additive", **keys)
    assert result.table("inflow").value.min() < 0
    assert result.table("stages").inflow_make_up_cost.max() > 0


def test_sample_sizes_shrink(small):
    keys = {"Inflow_samples": 100, "Inflow_sample_decay": 0.5, "Number_of_weeks": 5}
    assert [len(stage) for stage in setup.training_tree(small.load(**AR | keys), 1).stages] == [100, 50, 25, 20, 20]


@pytest.mark.parametrize("method", ["Latin hypercube", "Sobol"])
def test_even_points_fill_every_stratum(method):
    points = sampling.uniform_points(method, 32, 5, np.random.default_rng(0))
    assert (np.sort((points * 32).astype(int), axis=0) == np.arange(32)[:, None]).all()


def test_drought_lengths_by_hand():
    energy = np.array([[0, 0, 9, 0, 9], [9, 9, 0, 0, 0]], dtype=float).T
    assert statistics(energy, np.ones((5, 1)))["droughts"] == [1.5, 1, 0.5, 0, 0]
