"""The cuts of one node, and the search for the one that an answer violates most."""

import numpy as np

from jade.arrays import Doubles, Ints, Singles
from jade.native.jit import compiled
from jade.native.simd import SINGLE_WIDTH, bits, first_bit, fma, highest, larger, load, padded, splat, store
from jade.native.struct import Struct, aligned, viewer

_NEVER_VIOLATED = -3e38


class CutSet(Struct):
    """future cost ≥ floor, and ≥ intercept + slopes · point for each active cut, in dollars.

    A point is the outgoing state, then the memory that no decision moves.
    """

    dimensions: int
    floor: float
    count: int
    # For each cut, active or not: its intercept, then its slopes.
    rows: Doubles
    active_count: int
    active: Ints
    # The active cuts in single precision, in blocks of 16 cuts by coefficient, for a fast first look.
    screen: Singles
    # The largest magnitude of each coefficient, which bounds that look's rounding.
    magnitude: Doubles

    # Of any set, so that searchers can size their scratch space without looking at every one.
    largest_capacity = 0

    def __init__(self, dimensions: int, floor: float = 0.0) -> None:
        super().__init__()
        self.dimensions = dimensions
        self.floor = floor
        # It changes when cuts are taken out, whose numbers will then be those of others.
        self.edition = 0
        self.rows = np.zeros((0, dimensions + 1))
        self.active = np.zeros(0, dtype=np.int64)
        self.screen = np.zeros((0, dimensions + 1, SINGLE_WIDTH), dtype=np.float32)
        self.magnitude = np.zeros(dimensions + 1)

    def reserve(self, capacity: int) -> None:
        capacity = padded(capacity, SINGLE_WIDTH)
        if capacity > len(self.rows):
            self.rows, self.active = grown(self.rows, capacity), grown(self.active, capacity)
            screen = grown(self.screen, capacity // SINGLE_WIDTH)
            screen[len(self.screen) :, 0] = _NEVER_VIOLATED
            self.screen = screen
            CutSet.largest_capacity = max(CutSet.largest_capacity, capacity)


as_cut_set = viewer(CutSet)


def grown(array: np.ndarray, length: int) -> np.ndarray:
    longer = aligned((length, *array.shape[1:]), array.dtype.type)
    longer[: len(array)] = array
    return longer


@compiled
def _screen_index(cuts: CutSet, place: int) -> int:
    return (place // SINGLE_WIDTH) * (cuts.dimensions + 1) * SINGLE_WIDTH + place % SINGLE_WIDTH


@compiled
def put_active(cuts: CutSet, place: int, cut: int) -> None:
    width = cuts.dimensions + 1
    at = _screen_index(cuts, place)
    cuts.active[place] = cut
    for d in range(width):
        value = cuts.rows[cut * width + d]
        cuts.screen[at + d * SINGLE_WIDTH] = value
        cuts.magnitude[d] = max(cuts.magnitude[d], abs(value))


@compiled
def drop_active(cuts: CutSet, place: int) -> None:
    """The last active cut takes the place."""
    cuts.active_count -= 1
    put_active(cuts, place, cuts.active[cuts.active_count])
    cuts.screen[_screen_index(cuts, cuts.active_count)] = _NEVER_VIOLATED


@compiled
def height(cuts: CutSet, cut: int, point: Doubles) -> float:
    at = cut * (cuts.dimensions + 1)
    value = cuts.rows[at]
    for d in range(cuts.dimensions):
        value += cuts.rows[at + 1 + d] * point[d]
    return value


@compiled
def most_violated(cuts: CutSet, point: Doubles, level: float, single: Singles, heights: Singles) -> int:
    """The highest active cut above `level`, or -1. `single` and `heights` are scratch space."""
    dimensions, count = cuts.dimensions, cuts.active_count
    scale = cuts.magnitude[0]
    for d in range(dimensions):
        single[d] = point[d]
        scale += cuts.magnitude[d + 1] * abs(point[d])
    rounding = scale * (dimensions + 4) * 2.0**-24
    block = (dimensions + 1) * SINGLE_WIDTH
    tops = splat(np.float32(_NEVER_VIOLATED))
    at = 0
    for first in range(0, count, SINGLE_WIDTH):
        values = load(cuts.screen, at)
        for d in range(dimensions):
            values = fma(load(cuts.screen, at + (d + 1) * SINGLE_WIDTH), single[d], values)
        store(heights, first, values)
        tops = larger(tops, values)
        at += block
    top = highest(tops)
    if top < level - rounding:
        return -1
    # A clear violation needs no second look. Otherwise each close cut is worked out in full precision.
    threshold = top if top > level + rounding else level - rounding
    found = -1
    for first in range(0, count, SINGLE_WIDTH):
        close = bits(load(heights, first) >= threshold)
        while close:
            cut = cuts.active[first + first_bit(close)]
            close &= close - 1
            value = height(cuts, cut, point)
            if value > level:
                level, found = value, cut
    return found
