"""Checks an answer against the original matrix, without trusting the inverse."""

from jade.lp.accelerator.data import HUGE, Stage, Work
from jade.lp.accelerator.simplex import lower_bound
from jade.native.jit import compiled
from jade.native.simd import WIDTH, absolute, fma, highest, larger, load, splat, store, total, where

RESIDUAL_TOLERANCE = 1e-7
RELATIVE_RESIDUAL_TOLERANCE = 1e-11
REDUCED_COST_TOLERANCE = 1e-9
GAP_TOLERANCE = 1e-7
RELATIVE_GAP_TOLERANCE = 1e-9


@compiled
def price(stage: Stage, work: Work) -> tuple[float, bool]:
    """Works out the reduced costs afresh. Returns the duals times the right-hand side, and whether x meets the rows."""
    for at in range(0, stage.priced, WIDTH):
        store(work.reduced, at, load(work.cost, at))
    dual_objective, rows_hold = 0.0, True
    for row in range(stage.rows):
        dual, terms = work.dual[row], splat(0.0)
        for chunk in range(stage.row_start[row], stage.row_start[row + 1]):
            at, coefficients = stage.chunk_column[chunk], load(stage.chunk_value, chunk * WIDTH)
            terms = fma(coefficients, load(work.x, at), terms)
            store(work.reduced, at, fma(coefficients, -dual, load(work.reduced, at)))
        for at in range(0, stage.head if row >= stage.problem_rows else 0, WIDTH):
            coefficients = load(work.slot_row, (row - stage.problem_rows) * stage.head + at)
            terms = fma(coefficients, load(work.x, at), terms)
            store(work.reduced, at, fma(coefficients, -dual, load(work.reduced, at)))
        rhs = work.rhs[row]
        rows_hold &= abs(total(terms) - rhs) <= RESIDUAL_TOLERANCE + RELATIVE_RESIDUAL_TOLERANCE * abs(rhs)
        dual_objective += dual * rhs
    return dual_objective, rows_hold


@compiled
def certify(stage: Stage, work: Work) -> bool:
    """True if x is feasible, the duals are feasible, and the two objectives agree. A NaN fails.

    `work.objective` becomes the dual objective, which is what makes a cut valid.
    """
    for position in range(stage.rows):
        work.x[work.basic[position]] = work.value[position]
    dual_objective, rows_hold = price(stage, work)

    # The future cost's floor varies by node, so it is shifted to the stage's lower bound of 0.
    floor = lower_bound(stage, work, stage.states)
    future = work.x[stage.states]
    work.x[stage.states] = future - floor
    primal, bound_terms, outside, wrong_sign = splat(0.0), splat(0.0), splat(0.0), splat(0.0)
    for at in range(0, stage.priced, WIDTH):
        x, reduced = load(work.x, at), load(work.reduced, at)
        lower, upper = load(stage.lower, at), load(stage.upper, at)
        unbounded = upper >= HUGE
        primal = fma(load(work.cost, at), x, primal)
        bound_terms = fma(reduced, where(reduced > 0.0, lower, where(unbounded, absolute(x), upper)), bound_terms)
        outside = larger(outside, larger(lower - x, x - upper))
        wrong_sign = larger(wrong_sign, where(unbounded, 0.0 - reduced, 0.0))
    work.x[stage.states] = future
    work.objective = dual_objective + total(bound_terms) + work.reduced[stage.states] * floor
    gap = abs(total(primal) + floor - work.objective)
    return (
        rows_hold
        and highest(outside) <= RESIDUAL_TOLERANCE
        and highest(wrong_sign) <= REDUCED_COST_TOLERANCE
        and gap <= GAP_TOLERANCE + RELATIVE_GAP_TOLERANCE * abs(work.objective)
    )
