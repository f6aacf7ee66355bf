"""Making a column basic or putting it at a bound, and finding the basic one that is furthest outside its bounds."""

from jade.lp.accelerator.data import Stage, Work, block_of
from jade.lp.accelerator.inverse import add_column
from jade.lp.accelerator.layout import Block
from jade.native.jit import compiled, inlined
from jade.native.simd import WIDTH, bits, first_bit, larger, load, offset

PRIMAL_TOLERANCE = 1e-8
DUAL_TOLERANCE = 1e-11
PIVOT_TOLERANCE = 1e-9
_WORD_BITS = 64


@inlined
def lower_bound(stage: Stage, work: Work, column: int) -> float:
    return work.future_floor if column == stage.states else stage.lower[column]


@compiled
def make_basic(stage: Stage, work: Work, column: int, position: int, cost: float) -> None:
    work.basic[position] = column
    work.basic_cost[position] = cost
    work.position[column] = position
    work.side[column] = 0.0
    work.low[position] = lower_bound(stage, work, column)
    work.high[position] = stage.upper[column]


@inlined
def mark_moved(work: Work, block_index: int) -> None:
    work.moved[work.moved_count] = block_index
    work.moved_count += 1 - work.has_moved[block_index]
    work.has_moved[block_index] = 1


@compiled
def make_nonbasic(stage: Stage, work: Work, column: int, at_upper: bool) -> None:
    low, high = lower_bound(stage, work, column), stage.upper[column]
    work.position[column] = -1
    work.x[column] = high if at_upper else low
    work.side[column] = (-1.0 if at_upper else 1.0) if high > low else 0.0


@compiled
def move_to_bound(stage: Stage, work: Work, column: int, at_upper: bool, before: float) -> None:
    """For a column that is no key. Its block's keys make up for the move."""
    make_nonbasic(stage, work, column, at_upper)
    if before != work.x[column]:
        add_column(stage, work, offset(work.value, block_of(stage, column).first), column, before - work.x[column])
    mark_moved(work, stage.column_block[column])


@compiled
def leaving_position(work: Work, block: Block, most_border_weight: float) -> tuple[int, float]:
    """The position that is furthest outside its bounds for its edge's length, or -1, and that measure."""
    best, best_score, end = -1, 0.0, block.first + block.width
    for first in range(block.first, end, _WORD_BITS):
        found = 0
        for at in range(first, min(first + _WORD_BITS, end), WIDTH):
            values = load(work.value, at)
            beyond = larger(load(work.low, at) - values, values - load(work.high, at))
            may_leave = (beyond > PRIMAL_TOLERANCE) & (most_border_weight >= load(work.border_weight, at))
            found |= bits(may_leave) << (at - first)
        while found:
            position = first + first_bit(found)
            found &= found - 1
            outside = max(work.low[position] - work.value[position], work.value[position] - work.high[position])
            score = outside * outside / (work.weight[position] + work.border_weight[position])
            best = position if score > best_score else best
            best_score = max(score, best_score)
    return best, best_score
