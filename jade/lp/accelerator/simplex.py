"""The bounded dual simplex: steepest-edge rows, and a Harris ratio test with bound flipping."""

from jade.lp.accelerator.data import HUGE, Stage, Work
from jade.lp.accelerator.inverse import add_column, exchange, form_entering, read_row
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
    for word in range(stage.panel_words):
        left, kept = work.suspects[word], 0
        while left:
            bit = first_bit(left)
            left &= left - 1
            at = (word * 64 + bit) * WIDTH
            value = load(work.value, at)
            outside = larger(load(work.low, at) - value, value - load(work.high, at))
            is_outside = outside > PRIMAL_TOLERANCE
            kept |= (bits(is_outside) != 0) << bit
            score = where(is_outside, outside * outside / load(work.weight, at), 0.0)
            best_at = where(score > best, lane_numbers() + float(at), best_at)
            best = larger(score, best)
        work.suspects[word] = kept
    return int(highest(where(best >= highest(best), best_at, -1.0)))


@compiled
def _touch(work: Work, at: int, count: int) -> int:
    work.touched[count] = at
    count += 1 - work.is_touched[at >> 3]
    work.is_touched[at >> 3] = 1
    return count


@compiled
def _form_pivot_row(stage: Stage, work: Work, sign: float) -> None:
    target = work.pivot_row
    for i in range(work.touched_count):
        store(target, work.touched[i], 0.0)
        work.is_touched[work.touched[i] >> 3] = 0
    count = 0
    for i in range(work.rho_count):
        row, factor = work.rho_row[i], sign * work.rho[i]
        for chunk in range(stage.row_start[row], stage.row_start[row + 1]):
            at = stage.chunk_column[chunk]
            store(target, at, fma(load(stage.chunk_value, chunk * WIDTH), factor, load(target, at)))
            count = _touch(work, at, count)
        for at in range(0, stage.head if row >= stage.problem_rows else 0, WIDTH):
            coefficients = load(work.slot_row, (row - stage.problem_rows) * stage.head + at)
            store(target, at, fma(coefficients, factor, load(target, at)))
            count = _touch(work, at, count)
    work.touched_count = count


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
            add_column(stage, work, work.value, work.suspects, column, before - work.x[column])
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
    form_entering(stage, work, column)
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
    for i in range(work.entering_count):
        at = work.entering_panels[i]
        store(work.value, at, fma(load(work.entering, at), -step, load(work.value, at)))
    for word in range(stage.panel_words):
        work.suspects[word] |= work.entering_mask[word]
    work.value[position] = work.x[column] + step
    for i in range(work.rho_count if dual_step > 0 else 0):
        work.dual[work.rho_row[i]] += sign * dual_step * work.rho[i]
    make_nonbasic(stage, work, work.basic[position], above)
    make_basic(stage, work, column, position)
    exchange(stage, work, position)
    work.pivots_since_factoring += 1
    return True
