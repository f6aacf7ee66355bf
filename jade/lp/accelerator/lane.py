"""Solves the tasks of one lane, one after the other."""

from jade.arrays import Doubles, Ints
from jade.lp.accelerator.basis import factor, move_rhs, save_basis, slot_rhs, swap_in_cut
from jade.lp.accelerator.certify import certify
from jade.lp.accelerator.data import Stage, Work
from jade.lp.accelerator.inverse import duals_for
from jade.lp.accelerator.simplex import leaving_position, pivot
from jade.lp.batch import CUT_RELATIVE_TOLERANCE, CUT_TOLERANCE, END_STATE, FUTURE, SOLVED, Batch
from jade.lp.cut_set import CutSet, most_violated
from jade.native.jit import compiled
from jade.native.simd import WIDTH, load, offset, store

# Rounding fills the inverse with tiny entries, so it is rebuilt after this many pivots, or one for each row if more.
_PIVOTS_BETWEEN_FACTORINGS = 1000
# Attempt 0 carries on from the last task, and one starts from the slacks. The others refactor the basis that was
# reached, which clears the rounding gathered on the way to it.
_COLD, _ATTEMPTS = 3, 7
# A long solve stops to refactor. One that has done so this often is going round in circles.
_MOST_STRETCHES = 8
_CERTIFIED, _FAILED, _UNFINISHED = 0, 1, 2


@compiled
def _most_pivots(stage: Stage) -> int:
    return max(_PIVOTS_BETWEEN_FACTORINGS, stage.rows)


@compiled
def _optimise(stage: Stage, work: Work, cuts: CutSet, inputs: Doubles) -> int:
    states = stage.states
    for d in range(states, cuts.dimensions):
        work.point[d] = inputs[stage.inputs + d - states]
    for row in range(stage.problem_rows):
        work.new_rhs[row] = stage.rhs[row]
    for entry in range(stage.input_entries):
        work.new_rhs[stage.input_row[entry]] += stage.input_value[entry] * inputs[stage.input_index[entry]]
    for slot in range(stage.rows - stage.problem_rows):
        work.new_rhs[stage.problem_rows + slot] = slot_rhs(stage, work, cuts, slot)
    move_rhs(stage, work)
    while work.pivots_since_factoring <= 1.5 * _most_pivots(stage):
        position = leaving_position(stage, work)
        if position < 0:
            for column in range(states + 1):
                if work.position[column] >= 0:
                    work.x[column] = work.value[work.position[column]]
            for state in range(states):
                work.point[state] = work.x[state]
            future = work.x[states]
            level = (future + max(CUT_TOLERANCE, CUT_RELATIVE_TOLERANCE * abs(future))) * stage.cost_unit
            cut = most_violated(cuts, work.point, level, work.single_point, work.heights)
            if cut < 0:
                return _CERTIFIED if certify(stage, work) else _FAILED
            position = swap_in_cut(stage, work, cuts, cut)
        if position < 0 or not pivot(stage, work, position):
            return _FAILED
    return _UNFINISHED


@compiled
def _solve_task(stage: Stage, work: Work, cuts: CutSet, inputs: Doubles, saved: Ints, ready: bool) -> bool:
    """Carries on from the last task if `ready`, and otherwise starts from the `saved` basis."""
    source, attempt, stretches = saved, 0, 0
    if ready and work.pivots_since_factoring > _most_pivots(stage):
        save_basis(stage, work, work.spare_basis)
        source, ready = work.spare_basis, False
    while attempt < _ATTEMPTS and stretches < _MOST_STRETCHES:
        outcome = _FAILED
        is_cold = attempt == _COLD or source[0] == 0
        if ready or factor(stage, work, cuts, source, not is_cold):
            outcome = _optimise(stage, work, cuts, inputs)
            if outcome == _CERTIFIED:
                return True
            save_basis(stage, work, work.spare_basis)
            source, ready = work.spare_basis, False
        stretches += outcome == _UNFINISHED
        attempt += outcome == _FAILED or attempt == _COLD
    return False


@compiled
def _nudged_columns(stage: Stage, batch: Batch) -> int:
    if not batch.decides:
        return 0
    return stage.priced if batch.detail_at else stage.states


@compiled
def _report(stage: Stage, work: Work, cuts: CutSet, batch: Batch, outputs: Doubles) -> None:
    states, unit = stage.states, stage.cost_unit
    outputs[FUTURE] = work.x[states] * unit
    for state in range(states):
        # A state a hair outside its bounds could make the next stage infeasible.
        outputs[END_STATE + state] = min(max(work.x[state], stage.lower[state]), stage.upper[state])
    outputs[batch.objective_at] = work.objective * unit
    nudge = stage.reporting_nudge if batch.detail_at else stage.nudge
    for column in range(_nudged_columns(stage, batch)):
        outputs[batch.objective_at] -= nudge[column] * work.x[column] * unit
    slopes = offset(outputs, batch.objective_at + 1)
    for index in range(batch.slopes):
        slopes[index] = 0.0
    for entry in range(stage.input_entries):
        if stage.input_index[entry] < batch.slopes:
            slopes[stage.input_index[entry]] += unit * stage.input_value[entry] * work.dual[stage.input_row[entry]]
    for slot in range(stage.rows - stage.problem_rows if cuts.dimensions > states else 0):
        cut, dual = work.slot_cut[slot], work.dual[stage.problem_rows + slot]
        for d in range(states, cuts.dimensions if cut >= 0 else 0):
            slopes[stage.inputs + d - states] += dual * cuts.rows[cut * (cuts.dimensions + 1) + 1 + d]
    if batch.detail_at:
        detail = offset(outputs, batch.detail_at)
        for column in range(stage.problem_columns):
            own = stage.column_place[column]
            detail[column] = min(max(work.x[own], stage.lower[own]), stage.upper[own])
        # The duals of the same basis, with the nudge taken out again.
        duals = work.new_rhs
        duals_for(stage, work, stage.cost, duals, stage.problem_rows)
        for row in range(stage.problem_rows):
            own = stage.row_place[row]
            detail[stage.problem_columns + row] = duals[own] * stage.row_scale[own] * unit


@compiled
def solve_lane(stage: Stage, work: Work, cuts: CutSet, batch: Batch, lane: int, saved: Ints) -> int:
    """Returns how many tasks could not be certified, even after refactoring and after a cold start."""
    failures, ready = 0, False
    for at in range(0, stage.columns, WIDTH):
        store(work.cost, at, load(stage.cost, at))
    nudge = stage.reporting_nudge if batch.detail_at else stage.nudge
    for column in range(_nudged_columns(stage, batch)):
        work.cost[column] += nudge[column]
    for task in range(batch.lane_start[lane], batch.lane_start[lane + 1]):
        outputs = offset(batch.outputs, task * batch.output_width)
        ready = _solve_task(stage, work, cuts, offset(batch.inputs, task * batch.input_width), saved, ready)
        outputs[SOLVED] = ready
        if ready:
            _report(stage, work, cuts, batch, outputs)
        else:
            failures += 1
    if batch.decides and ready:
        save_basis(stage, work, saved)
    return failures
