"""The explicit basis inverse: reading its rows and columns, and changing one basic column.

It is stored in full, but masks say where it may be non-zero, so a pivot that stays within one load block or one
river costs no more in a large system. An update only adds to the masks, and whoever reads through one prunes it.
"""

from jade.arrays import Doubles, Ints
from jade.lp.accelerator.data import Stage, Work
from jade.native.jit import compiled
from jade.native.simd import WIDTH, absolute, bits, first_bit, fma, larger, load, offset, splat, store, total, where

# Smaller entries are rounding left by cancellation. Skipping them keeps the inverse sparse.
NEGLIGIBLE = 1e-12


@compiled
def clear(array: Doubles | Ints, count: int) -> None:
    for at in range(0, count, WIDTH):
        store(array, at, 0)


@compiled
def mark(mask: Ints, index: int) -> None:
    mask[index >> 6] |= 1 << (index & 63)


@compiled
def panel(stage: Stage, position: int) -> int:
    """Where a position's entry for row 0 is. The spare row keeps panels from sharing cache sets."""
    return (position & -WIDTH) * (stage.rows + 1) + (position & (WIDTH - 1))


@compiled
def _rows_of(stage: Stage, work: Work, position: int) -> Ints:
    """The position's mask, with a word at every 8th place."""
    return offset(work.position_rows, (position & -WIDTH) * stage.row_words + (position & (WIDTH - 1)))


@compiled
def _put(stage: Stage, work: Work, position: int, row: int, value: float) -> None:
    work.inverse[panel(stage, position) + row * WIDTH] = value
    _rows_of(stage, work, position)[(row >> 6) * WIDTH] |= 1 << (row & 63)
    mark(offset(work.written, (position >> 3) * stage.row_words), row)
    mark(offset(work.row_panels, row * stage.panel_words), position >> 3)


@compiled
def start_from_logicals(stage: Stage, work: Work) -> None:
    """Wipe what the last stage wrote, and make the inverse that of the slacks and artificials."""
    for first in range(0, work.written_rows, WIDTH):
        for word in range(work.written_words):
            at = (first >> 3) * work.written_words + word
            left, work.written[at] = work.written[at], 0
            store(work.position_rows, at * WIDTH, 0)
            while left:
                store(work.inverse, first * (work.written_rows + 1) + (word * 64 + first_bit(left)) * WIDTH, 0.0)
                left &= left - 1
    work.written_rows, work.written_words = stage.rows, stage.row_words
    clear(work.row_panels, stage.rows * stage.panel_words)
    for row in range(stage.rows):
        _put(stage, work, row, row, stage.logical_sign[row])
        work.weight[row] = 1.0


@compiled
def add_inverse_column(stage: Stage, work: Work, target: Doubles, changed: Ints, row: int, factor: float) -> None:
    """target += factor × the row's column of the inverse. The panels that it reaches are marked in `changed`."""
    entries, stride = offset(work.inverse, row * WIDTH), stage.rows + 1
    panels = offset(work.row_panels, row * stage.panel_words)
    for word in range(stage.panel_words):
        left, kept = panels[word], 0
        while left:
            bit = first_bit(left)
            left &= left - 1
            at = (word * 64 + bit) * WIDTH
            chunk = load(entries, at * stride)
            store(target, at, fma(chunk, factor, load(target, at)))
            kept |= (bits(absolute(chunk) > NEGLIGIBLE) != 0) << bit
        changed[word] |= panels[word]
        panels[word] = kept


@compiled
def add_column(stage: Stage, work: Work, target: Doubles, changed: Ints, column: int, factor: float) -> None:
    """target += factor × inverse × the column."""
    for entry in range(stage.column_start[column], stage.column_start[column + 1]):
        add_inverse_column(stage, work, target, changed, stage.column_row[entry], factor * stage.column_value[entry])
    if column <= stage.states:
        for slot in range(stage.rows - stage.problem_rows):
            coefficient = work.slot_row[slot * stage.head + column]
            if coefficient != 0:
                add_inverse_column(stage, work, target, changed, stage.problem_rows + slot, factor * coefficient)


@compiled
def form_entering(stage: Stage, work: Work, column: int) -> None:
    """Put inverse × the column in `entering`, and list its panels."""
    for word in range(stage.panel_words):
        work.entering_mask[word] = 0
    add_column(stage, work, work.entering, work.entering_mask, column, 1.0)
    count = 0
    for word in range(stage.panel_words):
        left, kept = work.entering_mask[word], 0
        while left:
            bit = first_bit(left)
            left &= left - 1
            at = work.entering_panels[count] = (word * 64 + bit) * WIDTH
            chunk = load(work.entering, at)
            matters = absolute(chunk) > NEGLIGIBLE
            store(work.entering, at, where(matters, chunk, 0.0))
            count += bits(matters) != 0
            kept |= (bits(matters) != 0) << bit
        work.entering_mask[word] = kept
    work.entering_count = count


@compiled
def duals_for(stage: Stage, work: Work, cost: Doubles, duals: Doubles, rows: int) -> None:
    """The first `rows` duals of the basis, with these costs."""
    for position in range(stage.rows):
        work.entering[position] = cost[work.basic[position]]
    for row in range(rows):
        terms = splat(0.0)
        for word in range(stage.panel_words):
            left = work.row_panels[row * stage.panel_words + word]
            while left:
                at = (word * 64 + first_bit(left)) * WIDTH
                left &= left - 1
                terms = fma(load(work.inverse, at * (stage.rows + 1) + row * WIDTH), load(work.entering, at), terms)
        duals[row] = total(terms)
    clear(work.entering, stage.rows)


@compiled
def read_row(stage: Stage, work: Work, position: int) -> None:
    """Gather the non-zeros of a position's row into `rho`."""
    entries, rows = offset(work.inverse, panel(stage, position)), _rows_of(stage, work, position)
    count = 0
    for word in range(stage.row_words):
        left, kept = rows[word * WIDTH], 0
        while left:
            bit = first_bit(left)
            left &= left - 1
            row = work.rho_row[count] = word * 64 + bit
            entry = work.rho[count] = entries[row * WIDTH]
            matters = abs(entry) > NEGLIGIBLE
            count += matters
            kept |= matters << bit
        rows[word * WIDTH] = work.rho_mask[word] = kept
    work.rho_count = count


@compiled
def rewrite_slot(stage: Stage, work: Work, slot: int, position: int) -> None:
    """A slot has a new cut, and its slack is basic at `position`. Only that row of the inverse changes."""
    sums, found = work.new_rhs, work.rho_mask
    clear(sums, stage.rows)
    clear(found, stage.row_words)
    for column in range(stage.states + 1):
        coefficient = work.slot_row[slot * stage.head + column]
        if work.position[column] < 0 or coefficient == 0:
            continue
        entries = offset(work.inverse, panel(stage, work.position[column]))
        rows = _rows_of(stage, work, work.position[column])
        for word in range(stage.row_words):
            left, kept = rows[word * WIDTH], 0
            while left:
                bit = first_bit(left)
                left &= left - 1
                entry = entries[(word * 64 + bit) * WIDTH]
                sums[word * 64 + bit] += coefficient * entry
                kept |= (abs(entry) > NEGLIGIBLE) << bit
            rows[word * WIDTH] = kept
            found[word] |= kept
    sums[stage.problem_rows + slot] = -1.0
    mark(found, stage.problem_rows + slot)
    entries, rows, norm = offset(work.inverse, panel(stage, position)), _rows_of(stage, work, position), 0.0
    for word in range(stage.row_words):
        left, rows[word * WIDTH] = found[word] | rows[word * WIDTH], found[word]
        work.written[(position >> 3) * stage.row_words + word] |= left
        while left:
            row = word * 64 + first_bit(left)
            left &= left - 1
            entries[row * WIDTH] = sums[row]
            norm += sums[row] * sums[row]
            mark(offset(work.row_panels, row * stage.panel_words), position >> 3)
    work.weight[position] = norm


@compiled
def _widen_masks(stage: Stage, work: Work) -> None:
    """The positions of `entering` may now be non-zero in the rows of `rho`."""
    for word in range(stage.panel_words):
        panels = work.entering_mask[word]
        for i in range(work.rho_count if panels else 0):
            work.row_panels[work.rho_row[i] * stage.panel_words + word] |= panels
    for word in range(stage.row_words):
        rows = work.rho_mask[word]
        for i in range(work.entering_count if rows else 0):
            first = work.entering_panels[i]
            at = (first >> 3) * stage.row_words + word
            work.written[at] |= rows
            added = where(absolute(load(work.entering, first)) > 0.0, splat(rows), 0)
            store(work.position_rows, at * WIDTH, load(work.position_rows, at * WIDTH) | added)


@compiled
def exchange(stage: Stage, work: Work, position: int) -> None:
    """Bring the column in `entering` into `position`, whose row is in `rho`, and update the steepest edges."""
    stride, count, panels = stage.rows + 1, work.rho_count, work.entering_count
    pivot = work.entering[position]
    norm = 0.0
    for i in range(count):
        norm += work.rho[i] * work.rho[i]
    _widen_masks(stage, work)
    work.entering[position] = pivot - 1
    scale = -1 / pivot
    for first in range(0, panels, 2):
        # Two panels at a time share the loop's overhead. An odd one out is simply done twice over.
        a, b = work.entering_panels[first], work.entering_panels[min(first + 1, panels - 1)]
        step_a, step_b = load(work.entering, a) * scale, load(work.entering, b) * scale
        store(work.entering, a, 0.0)
        store(work.entering, b, 0.0)
        overlap_a, overlap_b = splat(0.0), splat(0.0)
        panel_a, panel_b = offset(work.inverse, a * stride), offset(work.inverse, b * stride)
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
