"""The accelerator's view of a stage problem, and its working memory."""

import numpy as np
from scipy import sparse

from jade.arrays import Doubles, Ints, Singles
from jade.lp.accelerator.ordering import places
from jade.native.simd import WIDTH, padded
from jade.native.struct import Struct, aligned, viewer
from jade.problem.stage import EQUAL, StageProblem

# Stands for an infinite bound, and keeps infinity out of products.
HUGE = 1e30


class Stage(Struct):
    """The problem as equations, with scaled rows and costs.

    Columns: the states and the future cost (the head), the problem's other columns, slacks, then the
    artificials of equations, which are never priced. Rows: the problem's, then a few slots for cuts:
    future − slopes · state − slack = intercept. At most states + 1 cuts are tight, so one slot is always free.
    """

    states: int
    inputs: int
    problem_rows: int
    problem_columns: int
    rows: int
    head: int
    priced: int
    columns: int
    # The words of a mask with a bit for each row, and of one with a bit for each panel of 8 positions.
    row_words: int
    panel_words: int
    # Where each of the problem's rows and columns is.
    row_place: Ints
    column_place: Ints
    cost_unit: float
    cost: Doubles
    # Added to the costs of the head in a batch that decides.
    nudge: Doubles
    # In its place, for every priced column, in a batch whose detail is reported.
    reporting_nudge: Doubles
    lower: Doubles
    upper: Doubles
    rhs: Doubles
    row_scale: Doubles
    # Each row's slack or artificial, and its coefficient.
    logical: Ints
    logical_sign: Doubles
    # By columns.
    column_start: Ints
    column_row: Ints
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
        k, m, n = problem.states, problem.rows, problem.columns
        rows = padded(m + k + 2)
        self.states, self.inputs, self.problem_rows, self.problem_columns = k, problem.inputs, m, n
        self.rows, self.head, self.cost_unit = rows, padded(k + 1), problem.cost_unit
        self.row_words, self.panel_words = -(-rows // 64), -(-rows // (64 * WIDTH))
        order = places(problem)
        self.row_place, self.column_place = order.row, order.column + (order.column >= k)
        entries, row_at = problem.matrix.tocoo(), np.argsort(order.row)
        entry_row = order.row[entries.row]
        largest = np.zeros(m)
        np.maximum.at(largest, entry_row, np.abs(entries.data))
        self.row_scale = np.exp2(-np.round(np.log2(np.where(largest > 0, largest, 1))))
        self.rhs = problem.rhs[row_at] * self.row_scale

        sense = np.concatenate([problem.sense[row_at], np.ones(rows - m)])
        slack = sense != EQUAL
        self.priced = priced = padded(n + 1 + int(slack.sum()))
        self.columns = columns = padded(priced + int((~slack).sum()))
        self.logical = np.where(slack, n + slack.cumsum(), priced - 1 + (~slack).cumsum())
        self.logical_sign = np.where(sense > 0, -1.0, 1.0)
        self.cost, self.lower, self.upper, self.reporting_nudge = aligned((4, columns))
        self.cost[self.column_place], self.cost[k] = problem.cost / problem.cost_unit, 1.0
        self.nudge = np.pad(problem.nudge, (0, self.head - k))
        self.reporting_nudge[self.column_place] = problem.reporting_nudge
        self.lower[self.column_place] = problem.lower
        self.upper[self.column_place], self.upper[k] = np.minimum(problem.upper, HUGE), HUGE
        self.upper[self.logical[slack]] = HUGE

        row = np.concatenate([entry_row, np.arange(rows)])
        column = np.concatenate([self.column_place[entries.col], self.logical])
        value = np.concatenate([entries.data * self.row_scale[entry_row], self.logical_sign])
        by_column = sparse.csc_array((value, (row, column)), shape=(rows, columns))
        self.column_start, self.column_row, self.column_value = by_column.indptr, by_column.indices, by_column.data
        row, column, value = (array[column < priced] for array in (row, column, value))
        chunks, chunk_of = np.unique(row * priced + column // WIDTH * WIDTH, return_inverse=True)
        self.row_start = np.searchsorted(chunks, np.arange(rows + 1) * priced)
        self.chunk_column = chunks % priced
        self.chunk_value = aligned((len(chunks), WIDTH))
        self.chunk_value[chunk_of, column % WIDTH] = value

        inputs = problem.input_matrix.tocoo()
        self.input_entries, self.input_row, self.input_index = inputs.nnz, order.row[inputs.row], inputs.col
        self.input_value = inputs.data * self.row_scale[self.input_row]

    @property
    def basis_words(self) -> int:
        """A saved basis: a mark that it is set, each slot's cut, then the column at each position."""
        return 1 + (self.rows - self.problem_rows) + self.rows


as_stage = viewer(Stage)


class Work(Struct):
    """One thread's simplex state. A position is a row of the basis inverse."""

    # In panels of 8 positions: the entry for a position and a row is at `panel(position) + 8 * row`.
    inverse: Doubles
    # Masks of where it may be non-zero: each position's rows (by panel, word and lane), and each row's panels.
    position_rows: Ints
    row_panels: Ints
    # Each panel's rows that have been written to at all, and the sizes of the stage that wrote them.
    written: Ints
    written_rows: int
    written_words: int
    # By position.
    basic: Ints
    value: Doubles
    low: Doubles
    high: Doubles
    weight: Doubles
    # A mask of the panels in which a value may be outside its bounds.
    suspects: Ints
    # The entering column, which is zero between pivots, with its panels as a mask and then as a list.
    entering: Doubles
    entering_mask: Ints
    entering_count: int
    entering_panels: Ints
    # By column. `side` is 1 at the lower bound, -1 at the upper, and 0 if basic or fixed.
    position: Ints
    cost: Doubles
    x: Doubles
    side: Doubles
    reduced: Doubles
    pivot_row: Doubles
    # By row.
    rhs: Doubles
    new_rhs: Doubles
    dual: Doubles
    # The non-zeros of the leaving position's row of the inverse.
    rho_count: int
    rho_row: Ints
    rho: Doubles
    rho_mask: Ints
    # The chunks of `pivot_row` that may be non-zero, as a list and as a flag for each chunk.
    touched_count: int
    touched: Ints
    is_touched: Ints
    # The chunks of columns that could enter.
    candidate_column: Ints
    candidate_ratio: Doubles
    candidate_loose: Doubles
    candidate_size: Doubles
    # By slot: its cut, or -1, and its coefficients on the head.
    slot_cut: Ints
    slot_row: Doubles
    future_floor: float
    objective: float
    point: Doubles
    single_point: Singles
    heights: Singles
    pivots_since_factoring: int
    spare_basis: Ints

    def __init__(self, stages: list[Stage], dimensions: int) -> None:
        super().__init__()
        rows, columns = max(stage.rows for stage in stages), max(stage.columns for stage in stages)
        row_words, panel_words = max(s.row_words for s in stages), max(s.panel_words for s in stages)
        self.inverse = aligned(rows * (rows + 1))
        self.position_rows, self.written = aligned((2, rows * row_words), np.int64)
        self.row_panels = aligned(rows * panel_words, np.int64)
        self.suspects, self.entering_mask, self.rho_mask = aligned((3, padded(row_words)), np.int64)
        self.value, self.low, self.high, self.weight, self.entering = aligned((5, rows))
        self.rhs, self.new_rhs, self.dual, self.rho = aligned((4, rows + WIDTH))
        self.basic, self.entering_panels, self.rho_row, self.slot_cut = aligned((4, rows + WIDTH), np.int64)
        self.cost, self.x, self.side, self.reduced, self.pivot_row = aligned((5, columns))
        self.candidate_ratio, self.candidate_loose, self.candidate_size = aligned((3, columns + WIDTH))
        self.position, self.candidate_column, self.touched, self.is_touched = aligned((4, columns + WIDTH), np.int64)
        self.slot_row = aligned((stages[0].states + 2 + WIDTH) * stages[0].head)
        self.point = aligned(dimensions + WIDTH)
        self.single_point = aligned(dimensions + WIDTH, np.float32)
        self.heights = aligned(0, np.float32)
        self.spare_basis = aligned(2 * rows + 1, np.int64)


as_work = viewer(Work)
