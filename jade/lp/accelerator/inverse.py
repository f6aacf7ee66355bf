"""The explicit basis inverse: reading its rows and columns, and changing one basic column."""

from jade.arrays import Doubles
from jade.lp.accelerator.data import Stage, Work
from jade.native.jit import compiled
from jade.native.simd import (
    WIDTH,
    absolute,
    bits,
    first_bit,
    fma,
    larger,
    load,
    load_spaced,
    offset,
    splat,
    store,
    total,
    where,
)

# Smaller entries are rounding left by cancellation. Skipping them keeps the inverse sparse.
NEGLIGIBLE = 1e-13


@compiled
def clear(array: Doubles, count: int) -> None:
    for at in range(0, count, WIDTH):
        store(array, at, 0.0)


@compiled
def panel(stage: Stage, position: int) -> int:
    """Where a position's entry for row 0 is. The spare row keeps panels from sharing cache sets."""
    return (position & -WIDTH) * (stage.rows + 1) + (position & (WIDTH - 1))


@compiled
def add_inverse_column(stage: Stage, work: Work, target: Doubles, row: int, factor: float) -> None:
    rows = stage.rows
    for at in range(0, rows, WIDTH):
        store(target, at, fma(load(work.inverse, at * (rows + 1) + row * WIDTH), factor, load(target, at)))


@compiled
def column_product(stage: Stage, work: Work, row: int) -> float:
    """`entering` times a row's column of the inverse. With the basic costs there, it is the row's dual."""
    terms = splat(0.0)
    for at in range(0, stage.rows, WIDTH):
        terms = fma(load(work.inverse, at * (stage.rows + 1) + row * WIDTH), load(work.entering, at), terms)
    return total(terms)


@compiled
def add_column(stage: Stage, work: Work, target: Doubles, column: int, factor: float) -> None:
    """target += factor × inverse × the column."""
    for entry in range(stage.column_start[column], stage.column_start[column + 1]):
        add_inverse_column(stage, work, target, stage.column_row[entry], factor * stage.column_value[entry])
    if column <= stage.states:
        for slot in range(stage.rows - stage.problem_rows):
            coefficient = work.slot_row[slot * stage.head + column]
            if coefficient != 0:
                add_inverse_column(stage, work, target, stage.problem_rows + slot, factor * coefficient)


@compiled
def read_row(stage: Stage, work: Work, position: int) -> None:
    """Gather the non-zeros of a position's row into `rho`."""
    rows, entries = stage.rows, offset(work.inverse, panel(stage, position))
    count = 0
    for first in range(0, rows, 64):
        found = 0
        for row in range(first, min(first + 64, rows), WIDTH):
            found |= bits(absolute(load_spaced(entries, row * WIDTH, WIDTH)) > NEGLIGIBLE) << (row - first)
        while found:
            row = first + first_bit(found)
            found &= found - 1
            work.rho_row[count], work.rho[count] = row, entries[row * WIDTH]
            count += 1
    work.rho_count = count


@compiled
def exchange(stage: Stage, work: Work, position: int) -> None:
    """Bring the column in `entering` into `position`, whose row is in `rho`, and update the steepest edges.

    Only chunks where the column is non-zero change, and only in the rows of `rho`.
    """
    rows, count = stage.rows, work.rho_count
    pivot = work.entering[position]
    norm = 0.0
    for i in range(count):
        norm += work.rho[i] * work.rho[i]
    work.entering[position] = pivot - 1
    chunks = 0
    for at in range(0, rows, WIDTH):
        work.entering_chunks[chunks] = at
        chunks += bits(absolute(load(work.entering, at)) > NEGLIGIBLE) != 0
    scale = -1 / pivot
    for chunk in range(0, chunks, 2):
        # Two chunks at a time share the loop's overhead. An odd one out is simply done twice over.
        a, b = work.entering_chunks[chunk], work.entering_chunks[min(chunk + 1, chunks - 1)]
        step_a, step_b = load(work.entering, a), load(work.entering, b)
        step_a = where(absolute(step_a) > NEGLIGIBLE, step_a * scale, 0.0)
        step_b = where(absolute(step_b) > NEGLIGIBLE, step_b * scale, 0.0)
        overlap_a, overlap_b = splat(0.0), splat(0.0)
        panel_a, panel_b = offset(work.inverse, a * (rows + 1)), offset(work.inverse, b * (rows + 1))
        for i in range(count):
            base, rho = work.rho_row[i] * WIDTH, work.rho[i]
            old_a, old_b = load(panel_a, base), load(panel_b, base)
            overlap_a, overlap_b = fma(old_a, rho, overlap_a), fma(old_b, rho, overlap_b)
            store(panel_a, base, fma(step_a, rho, old_a))
            store(panel_b, base, fma(step_b, rho, old_b))
        weight_a = fma(step_a, fma(step_a, norm, overlap_a * 2.0), load(work.weight, a))
        weight_b = fma(step_b, fma(step_b, norm, overlap_b * 2.0), load(work.weight, b))
        store(work.weight, a, larger(weight_a, 1e-8))
        store(work.weight, b, larger(weight_b, 1e-8))
    work.weight[position] = norm / (pivot * pivot)
