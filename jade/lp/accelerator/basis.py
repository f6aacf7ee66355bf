"""Saving a basis, building its inverse afresh, and putting cuts into slots."""

from jade.arrays import Ints
from jade.lp.accelerator.certify import price
from jade.lp.accelerator.data import HUGE, Stage, Work
from jade.lp.accelerator.inverse import (
    add_inverse_column,
    clear,
    duals_for,
    exchange,
    form_entering,
    mark,
    read_row,
    rewrite_slot,
    start_from_logicals,
)
from jade.lp.accelerator.simplex import make_basic, make_nonbasic
from jade.lp.cut_set import CutSet
from jade.native.jit import compiled
from jade.native.simd import WIDTH, absolute, highest, lane_numbers, larger, load, splat, store, where

_WANTED = -2


@compiled
def save_basis(stage: Stage, work: Work, saved: Ints) -> None:
    slots = stage.rows - stage.problem_rows
    saved[0] = 1
    for slot in range(slots):
        saved[1 + slot] = work.slot_cut[slot]
    for position in range(stage.rows):
        saved[1 + slots + position] = work.basic[position]


@compiled
def _write_slot(stage: Stage, work: Work, cuts: CutSet, slot: int, cut: int) -> None:
    work.slot_cut[slot] = cut
    base = slot * stage.head
    for at in range(0, stage.head, WIDTH):
        store(work.slot_row, base + at, 0.0)
    if cut >= 0:
        for state in range(stage.states):
            work.slot_row[base + state] = -cuts.rows[cut * (cuts.dimensions + 1) + 1 + state] / stage.cost_unit
        work.slot_row[base + stage.states] = 1.0


@compiled
def slot_rhs(stage: Stage, work: Work, cuts: CutSet, slot: int) -> float:
    """The cut's intercept, moved by the memory in `work.point`."""
    cut = work.slot_cut[slot]
    if cut < 0:
        return 0.0
    base = cut * (cuts.dimensions + 1)
    value = cuts.rows[base]
    for d in range(stage.states, cuts.dimensions):
        value += cuts.rows[base + 1 + d] * work.point[d]
    return value / stage.cost_unit


@compiled
def factor(stage: Stage, work: Work, cuts: CutSet, saved: Ints, warm: bool) -> bool:
    """Start from a saved basis, or from the slacks, for a zero right-hand side. False if it is unusable."""
    rows, slots = stage.rows, stage.rows - stage.problem_rows
    work.future_floor = cuts.floor / stage.cost_unit
    work.pivots_since_factoring = 0
    for slot in range(slots):
        _write_slot(stage, work, cuts, slot, saved[1 + slot] if warm else -1)
    for column in range(stage.columns):
        work.position[column] = -1
    for position in range(rows):
        work.position[saved[1 + slots + position] if warm else stage.logical[position]] = _WANTED
    start_from_logicals(stage, work)
    clear(work.entering, rows)
    # For now, `value` marks the positions whose slack must make way.
    for row in range(rows):
        work.value[row] = work.position[stage.logical[row]] != _WANTED
        if work.value[row] == 0:
            make_basic(stage, work, stage.logical[row], row)
    # The head is dense, so it goes in last.
    for column in range(stage.problem_columns, -1, -1):
        if work.position[column] != _WANTED:
            continue
        form_entering(stage, work, column)
        largest, largest_at = splat(0.0), splat(-1.0)
        for i in range(work.entering_count):
            at = work.entering_panels[i]
            size = absolute(load(work.entering, at)) * load(work.value, at)
            largest_at = where(size > largest, lane_numbers() + float(at), largest_at)
            largest = larger(size, largest)
        if not highest(largest) > 1e-11:
            return False
        position = int(highest(where(largest >= highest(largest), largest_at, -1.0)))
        read_row(stage, work, position)
        exchange(stage, work, position)
        make_basic(stage, work, column, position)
        work.value[position] = 0.0

    clear(work.suspects, stage.panel_words)
    for first in range(0, rows, WIDTH):
        mark(work.suspects, first >> 3)
    duals_for(stage, work, work.cost, work.dual, rows)
    price(stage, work)
    clear(work.rhs, rows)
    for column in range(stage.columns):
        if work.position[column] >= 0:
            continue
        reduced = work.reduced[column] if column < stage.priced else 0.0
        if reduced < -1e-9 and stage.upper[column] >= HUGE:
            return False
        make_nonbasic(stage, work, column, reduced < -1e-12 and stage.upper[column] < HUGE)
        # Columns at a bound act as a right-hand side, so the first solve's update takes them in as well.
        if work.x[column] != 0:
            for entry in range(stage.column_start[column], stage.column_start[column + 1]):
                work.rhs[stage.column_row[entry]] += stage.column_value[entry] * work.x[column]
            for slot in range(slots if column <= stage.states else 0):
                work.rhs[stage.problem_rows + slot] += work.slot_row[slot * stage.head + column] * work.x[column]
    return True


@compiled
def move_rhs(stage: Stage, work: Work) -> None:
    """Take the basic values from `rhs` to `new_rhs`."""
    for row in range(stage.rows):
        change = work.new_rhs[row] - work.rhs[row]
        if change != 0:
            add_inverse_column(stage, work, work.value, work.suspects, row, change)
            work.rhs[row] = work.new_rhs[row]


@compiled
def swap_in_cut(stage: Stage, work: Work, cuts: CutSet, cut: int) -> int:
    """Put a cut in the slackest slot. Returns the position of its slack."""
    rows, slot, most = stage.rows, -1, -HUGE
    for candidate in range(rows - stage.problem_rows):
        position = work.position[stage.logical[stage.problem_rows + candidate]]
        if position >= 0:
            slack = HUGE if work.slot_cut[candidate] < 0 else work.value[position]
            if slack > most:
                slot, most = candidate, slack
    if slot < 0:
        return -1
    _write_slot(stage, work, cuts, slot, cut)
    slot_row = stage.problem_rows + slot
    position = work.position[stage.logical[slot_row]]
    work.rhs[slot_row] = slot_rhs(stage, work, cuts, slot)
    work.dual[slot_row] = 0.0
    slack = -work.rhs[slot_row]
    for column in range(stage.states + 1):
        slack += work.slot_row[slot * stage.head + column] * work.x[column]
    work.value[position] = slack
    rewrite_slot(stage, work, slot, position)
    return position
