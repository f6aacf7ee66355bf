"""The accelerator against scipy's HiGHS, on random problems."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.sparse import block_diag, csr_array, hstack, vstack

import jade
from jade.lp import choice
from jade.lp.accelerator import threads
from jade.lp.accelerator.ordering import places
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


def problem_in_blocks(rng, degenerate):
    """Up to 60 copies of one small problem, each with its own demand, that draw on the same few stores."""
    blocks, k, rows, columns = rng.integers(2, 61), int(rng.integers(1, 6)), rng.integers(3, 12), rng.integers(8, 20)

    def draw(low, high, size):
        return rng.integers(low, high + 1, size).astype(float) if degenerate else rng.uniform(low, high, size)

    block = np.hstack([draw(-2, 2, (rows, columns)) * (rng.random((rows, columns)) < 0.3), np.eye(rows), -np.eye(rows)])
    draws = np.pad(draw(-1, 1, (k, columns)) * (rng.random((k, columns)) < 0.3), ((0, 0), (0, 2 * rows)))
    stores = np.hstack([np.eye(k), np.tile(draws / blocks, blocks), np.eye(k), -np.eye(k)])
    within = hstack([csr_array((rows * blocks, k)), block_diag([block] * blocks), csr_array((rows * blocks, 2 * k))])
    demand = np.outer(np.ones(blocks) if degenerate else np.linspace(0.95, 1.05, blocks), draw(-3, 3, rows))
    weather = np.tile(draw(-1, 1, (rows, k + 2)) * (rng.random((rows, k + 2)) < 0.2), (blocks, 1))
    block_cost = np.append(draw(-1, 3, columns), np.full(2 * rows, 50.0)) / blocks
    block_upper = np.append(draw(0, 4, columns), np.full(2 * rows, np.inf))
    cost = np.concatenate([np.zeros(k), np.tile(block_cost, blocks), np.full(2 * k, 50.0)])
    return replace(
        random_problem(rng, degenerate),
        states=k,
        matrix=csr_array(vstack([csr_array(stores), within])),
        sense=np.append(np.zeros(k, dtype=int), np.tile(rng.integers(-1, 2, rows), blocks)),
        rhs=np.append(np.zeros(k), demand),
        input_matrix=csr_array(np.vstack([np.eye(k, k + 2), weather])),
        cost=cost,
        lower=np.zeros(len(cost)),
        upper=np.concatenate([np.full(k, 4.0), np.tile(block_upper, blocks), np.full(2 * k, np.inf)]),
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


def random_case(seed, degenerate, parallel, make=random_problem):
    rng = np.random.default_rng(seed)
    problem = make(rng, degenerate)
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


@pytest.mark.slow
@settings(max_examples=40)
@given(st.integers(0, 10**9), st.booleans(), st.booleans())
def test_they_agree_with_many_load_blocks(seed, degenerate, parallel):
    case = random_case(seed, degenerate, parallel, problem_in_blocks)
    batch, handed_over = solve(*case)
    check(*case, batch)
    assert handed_over == 0


def test_rows_that_share_columns_are_put_side_by_side():
    # Rows 0 and 2 are one river, and 1 and 3 another.
    matrix = csr_array(np.array([[0, 1, 0, 1, 0], [0, 0, 1, 0, 1], [0, 1, 0, 0, 0], [1, 0, 1, 0, 0.0]]))
    problem = replace(random_problem(np.random.default_rng(0), False), states=1, matrix=matrix, cost=np.zeros(5))
    order = places(problem)
    assert abs(order.row[0] - order.row[2]) == abs(order.row[1] - order.row[3]) == 1
    assert order.column[0] == 0
    assert abs(order.column[1] - order.column[3]) == abs(order.column[2] - order.column[4]) == 1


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
