"""The accelerator's view of a stage problem, and its working memory."""

from typing import NamedTuple

import numpy as np

from jade.arrays import Doubles, Ints, Singles
from jade.lp.accelerator.layout import Block, as_block, layout_of
from jade.native.jit import inlined
from jade.native.simd import WIDTH, padded
from jade.native.struct import Struct, aligned, viewer
from jade.problem.stage import StageProblem

# Stands for an infinite bound, and keeps infinity out of products.
HUGE = 1e30
_BLOCK_BYTES = 8 * len(Block.numba_type.fields)


class Room(NamedTuple):
    """What a stage needs of the working memory."""

    positions: int = 0
    columns: int = 0
    border: int = 0
    inverse: int = 0
    link_rows: int = 0
    effects: int = 0
    slot_rows: int = 0


class Stage(Struct):
    """The problem as equations, with scaled rows and costs, arranged as layout.py describes.

    A slot for a cut is the row  future − slopes · state − slack = intercept.
    """

    states: int
    inputs: int
    problem_rows: int
    problem_columns: int
    # With the links. The Schur complement's positions follow them.
    rows: int
    border: int
    first_slot: int
    slots: int
    head: int
    # The artificials of equations come after this many columns, and never enter.
    priced: int
    columns: int
    blocks: int
    block_table: int
    widest: int
    # A saved basis that does not start with this was made for another arrangement, and is not used.
    basis_mark: int
    # Where each of the problem's rows and columns is.
    row_place: Ints
    column_place: Ints
    column_block: Ints
    # For a link its border row, and for any other row itself.
    home: Ints
    cost_unit: float
    cost: Doubles
    # Added to the costs of the head in a batch that decides.
    nudge: Doubles
    # In its place, for every priced column, in a batch whose detail is reported.
    reporting_nudge: Doubles
    lower: Doubles
    upper: Doubles
    rhs: Doubles
    # By the problem's rows.
    row_scale: Doubles
    # Each row's slack or artificial.
    logical: Ints
    # By columns. An entry is where its row's column of the inverse starts, or in block 0 its row.
    column_start: Ints
    column_entry: Ints
    column_value: Doubles
    # By rows, in chunks of 8 neighbouring priced columns.
    row_start: Ints
    chunk_column: Ints
    chunk_value: Doubles
    # The right-hand side's dependence on the inputs.
    input_entries: int
    input_row: Ints
    input_index: Ints
    input_value: Doubles

    def __init__(self, problem: StageProblem) -> None:
        super().__init__()
        self.layout = layout = layout_of(problem)
        k, matrix = problem.states, problem.matrix
        self.states, self.inputs, self.head = k, problem.inputs, padded(k + 1)
        self.problem_rows, self.problem_columns, self.cost_unit = problem.rows, problem.columns, problem.cost_unit
        for name in self.numba_type.fields.keys() & vars(layout).keys():
            setattr(self, name, getattr(layout, name))
        self.block_table = layout.table.ctypes.data

        self.cost, self.lower, self.upper, self.reporting_nudge = aligned((4, layout.columns))
        self.cost[layout.column_place], self.cost[k] = problem.cost / problem.cost_unit, 1.0
        self.nudge = problem.nudge
        self.reporting_nudge[layout.column_place] = problem.reporting_nudge
        self.lower[layout.column_place] = problem.lower
        self.upper[layout.column_place] = np.minimum(problem.upper, HUGE)
        self.upper[k] = self.upper[layout.slacks] = HUGE

        entry_row, largest = np.repeat(np.arange(problem.rows), np.diff(matrix.indptr)), np.zeros(problem.rows)
        np.maximum.at(largest, entry_row, np.abs(matrix.data))
        self.row_scale = np.exp2(-np.round(np.log2(np.where(largest > 0, largest, 1))))
        self.rhs = aligned(layout.rows)
        self.rhs[layout.row_place] = problem.rhs * self.row_scale
        logicals = np.append(np.where(problem.sense > 0, -1.0, 1.0), np.full(layout.slots, -1.0))
        values = np.append(matrix.data * self.row_scale[entry_row], logicals)
        self.column_value = np.zeros(len(layout.column_entry))
        self.column_value[layout.place_in_columns] = values
        self.chunk_value = aligned(len(layout.chunk_column) * WIDTH)
        self.chunk_value[layout.place_in_chunks] = values[layout.priced_entries]

        inputs = problem.input_matrix
        input_row = np.repeat(np.arange(problem.rows), np.diff(inputs.indptr))
        self.input_entries, self.input_row, self.input_index = inputs.nnz, layout.row_place[input_row], inputs.indices
        self.input_value = inputs.data * self.row_scale[input_row]
        self.room = Room(
            positions=layout.rows + layout.border,
            columns=layout.columns,
            border=layout.border,
            inverse=layout.inverse_entries,
            link_rows=layout.link_entries,
            effects=layout.border * layout.widest,
            slot_rows=layout.slots * self.head,
        )


as_stage = viewer(Stage)


@inlined
def block_at(stage: Stage, index: int) -> Block:
    return as_block(stage.block_table + _BLOCK_BYTES * index)


@inlined
def block_of(stage: Stage, column: int) -> Block:
    return block_at(stage, stage.column_block[column])


def basis_words(problem: StageProblem) -> int:
    """A saved basis: the stage's mark, each slot's cut, the basic columns, then a bit for each at its upper bound."""
    slots = problem.states + 1 + WIDTH
    # No block is empty, and each is padded by less than a vector.
    priced = problem.columns + slots + (1 + WIDTH) * (problem.rows + 1)
    return 1 + 2 * slots + problem.rows + -(-priced // 64)


class Work(Struct):
    """One thread's simplex state. A position is a row of a block's inverse, or of the Schur complement's.

    The basic columns of a block's own inverse are its keys. The others are those of the Schur complement. A link's
    position holds no column: its value is what the block has moved the border row by since it was last settled.
    """

    inverse: Doubles
    # For each link of each block, its row of the inverse × the block's columns.
    link_rows: Doubles
    # By position.
    basic: Ints
    basic_cost: Doubles
    value: Doubles
    low: Doubles
    high: Doubles
    # The squared length of its row of the inverse.
    weight: Doubles
    # What the border adds to that. It is 0 for a key that no column of the Schur complement moves.
    border_weight: Doubles
    # The entering column, which is zero between pivots, and a list of its vectors that are not.
    entering: Doubles
    entering_at: Ints
    # The blocks whose values have moved, as a list and as a flag for each block.
    moved_count: int
    moved: Ints
    has_moved: Ints
    # By block: the dependent key that is furthest outside its bounds, and by what measure.
    block_worst: Ints
    block_score: Doubles
    # Each block's list of its marginal columns' positions, which ends with 0, and how each moves the block's keys.
    first_marginal: Ints
    next_marginal: Ints
    effects: Doubles
    # The blocks that the pivot row reaches, and the one at which the next search starts.
    reached_count: int
    reached: Ints
    next_block: int
    # By column. `side` is 1 at the lower bound, -1 at the upper, and 0 if basic or fixed.
    position: Ints
    cost: Doubles
    x: Doubles
    side: Doubles
    reduced: Doubles
    # Zero between pivots.
    pivot_row: Doubles
    # By row.
    rhs: Doubles
    dual: Doubles
    by_row: Doubles
    # The leaving position's row of the inverse: its non-zeros in one block, and all of it in the border.
    rho_count: int
    rho_row: Ints
    rho: Doubles
    border_rho: Doubles
    # The chunks of columns that could enter.
    candidate_column: Ints
    candidate_ratio: Doubles
    candidate_loose: Doubles
    # Those with a breakpoint in the group at hand, and the columns of every group so far.
    hit_chunk: Ints
    passed: Ints
    # Multiples of vectors that are about to be added up.
    term_start: Ints
    term_factor: Doubles
    # By slot: its cut, or -1, and its coefficients on the head.
    slot_cut: Ints
    slot_row: Doubles
    future_floor: float
    objective: float
    point: Doubles
    single_point: Singles
    heights: Singles
    pivots_since_factoring: int
    # Of this solve. If they grow suspiciously many, the rules for choosing pivots change.
    border_steps: int
    # Whether it may still refuse a very small pivot.
    is_choosy: int
    spare_basis: Ints

    def __init__(self, dimensions: int) -> None:
        super().__init__()
        self.point = aligned(dimensions + WIDTH)
        self.single_point = aligned(dimensions + WIDTH, np.float32)
        self.heights = aligned(0, np.float32)

    def make_room(self, room: Room) -> None:
        """Nothing is carried from one lane to the next, so this may be done between any two batches."""
        positions, columns = room.positions + WIDTH, room.columns + WIDTH
        self.inverse, self.link_rows = aligned(room.inverse), aligned(room.link_rows)
        self.effects, self.slot_row = aligned(room.effects), aligned(room.slot_rows)
        self.value, self.low, self.high, self.weight, self.border_weight, self.entering = aligned((6, positions))
        self.basic_cost, self.rhs, self.dual, self.by_row, self.rho, self.term_factor = aligned((6, positions))
        self.basic, self.next_marginal = aligned((2, positions), np.int64)
        self.entering_at, self.rho_row, self.term_start = aligned((3, positions), np.int64)
        blocks = padded(positions // WIDTH)
        self.moved, self.has_moved, self.reached, self.first_marginal, self.block_worst = aligned((5, blocks), np.int64)
        self.block_score, self.border_rho = aligned(blocks), aligned(room.border)
        self.slot_cut = aligned(room.border, np.int64)
        self.cost, self.x, self.side, self.reduced, self.pivot_row = aligned((5, columns))
        self.candidate_ratio, self.candidate_loose = aligned((2, columns))
        self.position, self.candidate_column, self.hit_chunk, self.passed = aligned((4, columns), np.int64)
        self.spare_basis = aligned(positions + room.border + columns // WIDTH, np.int64)


as_work = viewer(Work)
