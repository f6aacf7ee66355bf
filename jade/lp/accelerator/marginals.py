"""How the blocks and the border move each other.

A basic column that is no key is marginal if it lies in a block. It moves that block's keys, and they depend on it.
"""

from jade.arrays import Doubles
from jade.lp.accelerator.data import HUGE, Stage, Work, block_at
from jade.lp.accelerator.inverse import NEGLIGIBLE, add_column, add_multiple, clear, take_links
from jade.lp.accelerator.layout import Block
from jade.lp.accelerator.variables import PIVOT_TOLERANCE, leaving_position, mark_moved
from jade.native.jit import compiled, inlined
from jade.native.simd import WIDTH, absolute, bits, first_bit, fma, load, offset, store, where

# Keys' weights are estimates. Where they are too high, marginal columns can take turns to leave for ever.
# So keys go first after this many steps for each block and each row of the border.
_PATIENCE, _KEYS_FIRST = 2, 0.01


@inlined
def effect_of(stage: Stage, work: Work, position: int) -> Doubles:
    """How the marginal column at this position moves its block's keys."""
    return offset(work.effects, (position - stage.rows) * stage.widest)


@compiled
def trace_effect(stage: Stage, work: Work, block: Block, position: int) -> None:
    effect = effect_of(stage, work, position)
    clear(effect, 0, block.width)
    add_column(stage, work, effect, work.basic[position], 1.0)
    for link in range(block.links):
        effect[link] = 0.0


@compiled
def _weigh_keys(stage: Stage, work: Work, index: int) -> None:
    block, position = block_at(stage, index), work.first_marginal[index]
    weights = offset(work.border_weight, block.first)
    clear(weights, 0, block.width)
    while position:
        effect, weight = effect_of(stage, work, position), work.weight[position]
        for at in range(0, block.width, WIDTH):
            moves = load(effect, at)
            squares = where(absolute(moves) > PIVOT_TOLERANCE, moves * moves, 0.0)
            store(weights, at, fma(squares, weight, load(weights, at)))
        position = work.next_marginal[position]


@compiled
def add_marginal(stage: Stage, work: Work, position: int) -> None:
    """Note the column that has come to this position of the Schur complement, if it lies in a block."""
    index = stage.column_block[work.basic[position]]
    if index:
        work.next_marginal[position], work.first_marginal[index] = work.first_marginal[index], position
        trace_effect(stage, work, block_at(stage, index), position)
        _weigh_keys(stage, work, index)


@compiled
def drop_marginal(stage: Stage, work: Work, position: int) -> None:
    index = stage.column_block[work.basic[position]]
    if index:
        pointer = offset(work.first_marginal, index)
        while pointer[0] != position:
            pointer = offset(work.next_marginal, pointer[0])
        pointer[0] = work.next_marginal[position]
        _weigh_keys(stage, work, index)


@inlined
def pass_to_border(stage: Stage, work: Work, block: Block) -> None:
    for link in range(block.first, block.first + block.links):
        work.value[stage.home[link]] += work.value[link]
        work.value[link] = 0.0


@compiled
def settle(stage: Stage, work: Work) -> None:
    """Make the border rows hold again, by moving the Schur complement's columns and the keys that depend on them."""
    take_links(stage, work, block_at(stage, 0), work.value)
    clear(work.value, 0, stage.border)
    for at in range(stage.rows, stage.rows + stage.border, WIDTH):
        moves = load(work.entering, at)
        store(work.value, at, load(work.value, at) + moves)
        found = bits(absolute(moves) > NEGLIGIBLE)
        while found:
            position = at + first_bit(found)
            found &= found - 1
            index = stage.column_block[work.basic[position]]
            if index:
                block, effect = block_at(stage, index), effect_of(stage, work, position)
                add_multiple(offset(work.value, block.first), effect, -work.entering[position], block.width)
                mark_moved(work, index)
        store(work.entering, at, 0.0)


@compiled
def worst_position(stage: Stage, work: Work) -> tuple[int, int]:
    """Of those that the border moves, the position that should leave, or -1, and its block."""
    for i in range(work.moved_count):
        index = work.moved[i]
        work.has_moved[index], work.block_score[index] = 0, 0.0
        if work.first_marginal[index]:
            work.block_worst[index], work.block_score[index] = leaving_position(work, block_at(stage, index), HUGE)
    work.moved_count = 0
    position, best_score = leaving_position(work, block_at(stage, stage.blocks), HUGE)
    if work.border_steps > _PATIENCE * (stage.blocks + stage.border):
        best_score *= _KEYS_FIRST
    best = stage.blocks
    for at in range(0, stage.blocks, WIDTH):
        found = bits(load(work.block_score, at) > best_score)
        while found:
            index = at + first_bit(found)
            found &= found - 1
            if work.block_score[index] > best_score:
                position, best, best_score = work.block_worst[index], index, work.block_score[index]
    return position, best
