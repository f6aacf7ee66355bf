"""The bounded dual simplex: steepest-edge rows, and a Harris ratio test with bound flipping."""

from jade.arrays import Doubles
from jade.lp.accelerator.data import HUGE, Stage, Work
from jade.lp.accelerator.inverse import add_column, clear, exchange, read_row
from jade.native.jit import compiled
from jade.native.simd import (
    WIDTH,
    bits,
    first_bit,
    fma,
    highest,
    lane_numbers,
    larger,
    load,
    lowest,
    smaller,
    splat,
    store,
    total,
    where,
)

PRIMAL_TOLERANCE = 1e-8
DUAL_TOLERANCE = 1e-11
PIVOT_TOLERANCE = 1e-9


@compiled
def lower_bound(stage: Stage, work: Work, column: int) -> float:
    return work.future_floor if column == stage.states else stage.lower[column]


@compiled
def make_basic(stage: Stage, work: Work, column: int, position: int) -> None:
    work.basic[position] = column
    work.position[column] = position
    work.side[column] = 0.0
    work.low[position] = lower_bound(stage, work, column)
    work.high[position] = stage.upper[column]


@compiled
def make_nonbasic(stage: Stage, work: Work, column: int, at_upper: bool) -> None:
    low, high = lower_bound(stage, work, column), stage.upper[column]
    work.position[column] = -1
    work.x[column] = high if at_upper else low
    work.side[column] = (-1.0 if at_upper else 1.0) if high > low else 0.0


@compiled
def leaving_position(stage: Stage, work: Work) -> int:
    """The position that is furthest outside its bounds for its edge's length, or -1."""
    best, best_at = splat(0.0), splat(-1.0)
    numbers = lane_numbers()
    for at in range(0, stage.rows, WIDTH):
        value = load(work.value, at)
        outside = larger(load(work.low, at) - value, value - load(work.high, at))
        score = where(outside > PRIMAL_TOLERANCE, outside * outside / load(work.weight, at), 0.0)
        best_at = where(score > best, numbers, best_at)
        best = larger(score, best)
        numbers = numbers + 8.0
    return int(highest(where(best >= highest(best), best_at, -1.0)))


@compiled
def add_row(stage: Stage, work: Work, target: Doubles, row: int, factor: float) -> None:
    """target += factor × the row, over the priced columns."""
    for chunk in range(stage.row_start[row], stage.row_start[row + 1]):
        at = stage.chunk_column[chunk]
        store(target, at, fma(load(stage.chunk_value, chunk * WIDTH), factor, load(target, at)))
    if row >= stage.problem_rows:
        base = (row - stage.problem_rows) * stage.head
        for at in range(0, stage.head, WIDTH):
            store(target, at, fma(load(work.slot_row, base + at), factor, load(target, at)))


@compiled
def _form_pivot_row(stage: Stage, work: Work, sign: float) -> None:
    spans = 0
    for i in range(work.rho_count):
        spans |= stage.row_spans[work.rho_row[i]]
    count, span, priced = 0, stage.span, stage.priced
    while spans:
        first = first_bit(spans) * span
        spans &= spans - 1
        for at in range(first, min(first + span, priced), WIDTH):
            work.touched[count] = at
            store(work.pivot_row, at, 0.0)
            count += 1
    work.touched_count = count
    for i in range(work.rho_count):
        add_row(stage, work, work.pivot_row, work.rho_row[i], sign * work.rho[i])


@compiled
def _entering_column(stage: Stage, work: Work, outside: float) -> int:
    """Pass every breakpoint whose flip still leaves the row outside its bounds, then take the largest pivot."""
    chunks = 0
    for i in range(work.touched_count):
        at = work.candidate_column[chunks] = work.touched[i]
        chunks += bits(load(work.pivot_row, at) * load(work.side, at) > PIVOT_TOLERANCE) != 0
    if chunks == 0:
        return -1
    limits = splat(HUGE)
    for chunk in range(chunks):
        at = work.candidate_column[chunk]
        side = load(work.side, at)
        size = load(work.pivot_row, at) * side
        eligible = size > PIVOT_TOLERANCE
        reciprocal = 1.0 / size
        ratio = where(eligible, larger(load(work.reduced, at) * side, 0.0) * reciprocal, HUGE)
        loose = where(eligible, fma(reciprocal, DUAL_TOLERANCE, ratio), HUGE)
        store(work.candidate_ratio, chunk * WIDTH, ratio)
        store(work.candidate_loose, chunk * WIDTH, loose)
        store(work.candidate_size, chunk * WIDTH, size)
        limits = smaller(limits, loose)
    passed, limit = -1.0, lowest(limits)
    while True:
        gain, largest, largest_at, limits = splat(0.0), splat(0.0), splat(-1.0), splat(HUGE)
        for chunk in range(chunks):
            at = work.candidate_column[chunk]
            ratio = load(work.candidate_ratio, chunk * WIDTH)
            size = where((ratio > passed) & (limit >= ratio), load(work.candidate_size, chunk * WIDTH), 0.0)
            gain = fma(size, load(stage.upper, at) - load(stage.lower, at), gain)
            largest_at = where(size > largest, lane_numbers() + float(at), largest_at)
            largest = larger(size, largest)
            limits = smaller(limits, where(ratio > limit, load(work.candidate_loose, chunk * WIDTH), HUGE))
        outside -= total(gain)
        next_limit = lowest(limits)
        # The last group is pivoted on even if flipping it would not be enough: that may be only rounding.
        if not outside > PRIMAL_TOLERANCE or next_limit >= HUGE:
            break
        passed, limit = limit, next_limit
    for chunk in range(chunks if passed >= 0 else 0):
        flips = bits(passed >= load(work.candidate_ratio, chunk * WIDTH))
        while flips:
            column = work.candidate_column[chunk] + first_bit(flips)
            flips &= flips - 1
            before = work.x[column]
            make_nonbasic(stage, work, column, work.side[column] > 0)
            add_column(stage, work, work.value, column, before - work.x[column])
    return int(highest(where(largest >= highest(largest), largest_at, -1.0)))


@compiled
def pivot(stage: Stage, work: Work, position: int) -> bool:
    """One dual simplex step. False if no column can enter, or the inverse has lost its accuracy."""
    above = work.value[position] > work.high[position]
    bound = work.high[position] if above else work.low[position]
    sign = 1.0 if above else -1.0
    read_row(stage, work, position)
    _form_pivot_row(stage, work, sign)
    column = _entering_column(stage, work, sign * (work.value[position] - bound))
    if column < 0:
        return False
    clear(work.entering, stage.rows)
    add_column(stage, work, work.entering, column, 1.0)
    element = work.entering[position]
    if not abs(element - sign * work.pivot_row[column]) <= 1e-6 * abs(element):
        return False

    dual_step = work.reduced[column] / work.pivot_row[column]
    if dual_step > 0:
        for i in range(work.touched_count):
            at = work.touched[i]
            store(work.reduced, at, fma(load(work.pivot_row, at), -dual_step, load(work.reduced, at)))
    work.reduced[column] = 0.0
    step = (work.value[position] - bound) / element
    for at in range(0, stage.rows, WIDTH):
        store(work.value, at, fma(load(work.entering, at), -step, load(work.value, at)))
    work.value[position] = work.x[column] + step
    for i in range(work.rho_count if dual_step > 0 else 0):
        work.dual[work.rho_row[i]] += sign * dual_step * work.rho[i]
    make_nonbasic(stage, work, work.basic[position], above)
    make_basic(stage, work, column, position)
    exchange(stage, work, position)
    work.pivots_since_factoring += 1
    return True
