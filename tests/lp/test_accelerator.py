"""The accelerator against scipy's HiGHS, on random problems."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.sparse import csr_array

import jade
from jade.lp import choice
from jade.lp.accelerator import threads
from jade.lp.batch import Batch
from jade.lp.choice import SolverChoice
from jade.lp.engines import start_engine
from jade.problem.cuts import Cuts
from jade.problem.stage import StageProblem
from jade.sddp.pool import KEEP_ALL, Pool


def random_problem(rng, degenerate):
    """Always feasible, since each row can be stretched at a price. Small whole numbers make many ties."""
    m, k = rng.integers(3, 40), rng.integers(1, 10)
    n = k + rng.integers(m, 4 * m)

    def draw(low, high, size):
        return rng.integers(low, high + 1, size).astype(float) if degenerate else rng.uniform(low, high, size)

    matrix = np.hstack([draw(-2, 2, (m, n)) * (rng.random((m, n)) < 3 / m), np.eye(m), -np.eye(m)])
    lower = np.append(draw(-1, 0, n), np.zeros(2 * m))
    upper = np.append(draw(0, 4, n), np.full(2 * m, np.inf))
    cost = np.append(draw(-1, 3, n), np.full(2 * m, 50.0))
    inputs = csr_array(draw(-1, 1, (m, k + 2)) * (rng.random((m, k + 2)) < 0.4))
    names = [""] * m, [""] * len(cost)
    return StageProblem(
        "", int(k), csr_array(matrix), rng.integers(-1, 2, m), draw(-3, 3, m), inputs, cost, lower, upper, *names
    )


def random_cuts(rng, k, parallel):
    """Tangents of a bowl, or of a bowl so shallow that they are nearly parallel."""
    points, bend = rng.uniform(-1, 4, (rng.integers(1, 300), k)), 10.0 ** -rng.integers(4, 9) if parallel else 1.0
    tilt = rng.uniform(-5, 1, k)
    return Cuts(300 + points @ tilt + bend * (points**2).sum(axis=1), tilt + 2 * bend * points, points)


def reference(problem, cuts, inputs):
    matrix = np.pad(problem.matrix.toarray(), ((0, 0), (0, 1)))
    cut_rows = np.hstack(
        [cuts.slopes, np.zeros((len(cuts), problem.columns - problem.states)), -np.ones((len(cuts), 1))]
    )
    rhs, sense = problem.rhs + problem.input_matrix @ inputs, problem.sense
    tight = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    return linprog(
        np.append(problem.cost, 1),
        np.vstack([(-sense[:, None] * matrix)[sense != 0], cut_rows]),
        np.append((-sense * rhs)[sense != 0], -cuts.intercepts),
        matrix[sense == 0],
        rhs[sense == 0],
        [*zip(problem.lower, problem.upper), (0, None)],
        options=tight,
    ).fun


def solve(problem, cuts, inputs, accelerator=True, engine="highs"):
    pool = Pool(problem.states, 0.0, KEEP_ALL)
    pool.extend(cuts)
    solver = SolverChoice(start_engine(engine), accelerator, 1).start([problem], [pool.cuts], 1)
    batch = Batch(0, problem, 0, len(inputs), False)
    batch.set_lanes([0], [0], [0, len(inputs)])
    batch.inputs[:] = inputs
    solver.solve(batch)
    solver.close()
    return batch, solver.handed_over


def check(problem, cuts, inputs, batch):
    optima = np.array([reference(problem, cuts, row) for row in inputs])
    np.testing.assert_allclose(batch.objective, optima, rtol=1e-7)
    # The inputs share their outcome, so each answer's cut must lie under every other optimum.
    states, slopes = batch.start_state, batch.objective_and_slopes[:, 1:]
    heights = batch.objective[:, None] + np.einsum("ik,ijk->ij", slopes, states[None] - states[:, None])
    assert (heights <= optima + 1e-7 * np.abs(optima)).all()


def random_case(seed, degenerate, parallel):
    rng = np.random.default_rng(seed)
    problem = random_problem(rng, degenerate)
    states = rng.uniform(-1, 4, (8, problem.states)).round(0 if degenerate else 9)
    return problem, random_cuts(rng, problem.states, parallel), np.hstack([states, np.ones((8, 2))])


@pytest.mark.slow
@settings(max_examples=150)
@given(st.integers(0, 10**9), st.booleans(), st.booleans())
def test_objectives_agree_and_cuts_are_valid(seed, degenerate, parallel):
    case = random_case(seed, degenerate, parallel)
    batch, handed_over = solve(*case)
    check(*case, batch)
    assert handed_over <= 1


@settings(max_examples=15)
@given(st.integers(0, 10**9), st.booleans(), st.sampled_from(["gurobi", "highs"]))
def test_the_lp_solvers_agree_too(seed, degenerate, engine):
    case = random_case(seed, degenerate, False)
    check(*case, solve(*case, accelerator=False, engine=engine)[0])


@pytest.mark.parametrize("engine", ["gurobi", "highs"])
def test_a_wrong_answer_is_caught_and_handed_over(monkeypatch, engine):
    class Skewed(threads.Stage):
        """The inverse is built from columns that are slightly wrong, but answers are certified by rows."""

        __annotations__ = threads.Stage.__annotations__

        def __init__(self, problem):
            super().__init__(problem)
            self.column_value = self.column_value * (1 + 3e-7)

    monkeypatch.setattr(threads, "Stage", Skewed)
    case = random_case(5, False, False)
    batch, handed_over = solve(*case, engine=engine)
    assert handed_over == 8
    check(*case, batch)


def test_the_lp_solver_takes_over_a_large_system(small, monkeypatch, caplog):
    small.edit("run.csv", "Random seed", "Sample years,2001-2002\nRandom seed")
    expected = small.bound()
    monkeypatch.setattr(choice, "MOST_ACCELERATED_ROWS", 5)
    monkeypatch.setattr(threads, "Accelerator", None)
    assert jade.train(small.load()).lower_bound == pytest.approx(expected, rel=1e-7)
    assert "the LP solver takes over" in caplog.text
