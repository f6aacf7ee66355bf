"""All the cuts of one node, and the selection of those that solves see.

Level-H selection: each visited state votes for its H highest cuts, and a cut with no vote is set aside. It
comes back if a later state votes for it. The pool is a function of the cuts' order alone, so replaying saved
cuts restores it exactly.
"""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from jade.arrays import Doubles, Ints
from jade.lp.cut_set import CutSet, drop_active, grown, height, put_active
from jade.native.jit import Entry, compiled
from jade.native.simd import WIDTH, bits, first_bit, fma, load, offset, padded
from jade.native.struct import Struct, viewer
from jade.problem.cuts import Cuts

# A cut must beat another by this share to take its vote, so that rounding does not churn the selection.
_MARGIN = 1e-12
_NO_HEIGHT = -1e300


@dataclass(frozen=True)
class Selection:
    # How many cuts with no vote may stay active. Negative keeps every cut.
    patience: int = 1
    level: int = 1
    samples: int = 0


KEEP_ALL = Selection(patience=-1)


class Pool(Struct):
    cuts: CutSet
    patience: int
    level: int
    # Each cut's height, slopes and state, as they are saved.
    saved: Doubles
    # The cuts again, in blocks of 8 by coefficient.
    blocks: Doubles
    votes: Ints
    # A cut's place among the active ones, plus 1.
    place: Ints
    dominated: int
    # The voting states in blocks of 8: the height to beat, then the coordinates.
    voter_count: int
    voters: Doubles
    # For each voter, its highest cuts and their heights, best first.
    best_cut: Ints
    best_height: Doubles

    def __init__(self, dimensions: int, floor: float, selection: Selection, voters: Doubles | None = None) -> None:
        super().__init__()
        self.cuts = CutSet(dimensions, floor)
        self.patience, self.level = selection.patience, selection.level
        self.saved = np.zeros((0, 1 + 2 * dimensions))
        self.blocks = self.voters = np.zeros((0, dimensions + 1, WIDTH))
        self.votes = self.place = np.zeros(0, dtype=np.int64)
        self.best_cut, self.best_height = np.zeros((0, self.level), dtype=np.int64), np.zeros((0, self.level))
        self.size = 0
        self.extra_voters = extra = 0 if voters is None else len(voters)
        self.reserve(WIDTH)
        if voters is not None:
            block, lane = np.divmod(np.arange(extra), WIDTH)
            self.voters[block, 0, lane], self.voters[block, 1:, lane] = _NO_HEIGHT, voters
            self.best_cut[:extra], self.best_height[:extra], self.voter_count = -1, _NO_HEIGHT, extra

    def reserve(self, capacity: int) -> None:
        capacity = padded(capacity)
        if capacity <= len(self.saved):
            return
        self.cuts.reserve(capacity)
        self.saved, self.place = grown(self.saved, capacity), grown(self.place, capacity)
        if self.patience >= 0:
            voters = padded(capacity + self.extra_voters)
            self.votes, self.blocks = grown(self.votes, capacity), grown(self.blocks, capacity // WIDTH)
            self.voters = grown(self.voters, voters // WIDTH)
            self.best_cut, self.best_height = grown(self.best_cut, voters), grown(self.best_height, voters)

    def add(self, heights_and_slopes: Doubles, states: Doubles) -> None:
        """One cut, or a row for each of several."""
        end, split = self.size + (len(states) if states.ndim > 1 else 1), heights_and_slopes.shape[-1]
        if end > len(self.saved):
            self.reserve(end + self.size // 2 + 64)
        rows = self.saved[self.size : end]
        rows[:, :split], rows[:, split:] = heights_and_slopes, states
        self.size = end
        _take_in.call(self.address, end)

    def extend(self, cuts: Cuts) -> None:
        self.add(np.column_stack([cuts.heights, cuts.slopes]), cuts.states)

    @contextlib.contextmanager
    def interim(self) -> Iterator[None]:
        """The cuts that are added in the meantime leave no trace."""
        try:
            with self.on_copies(), self.cuts.on_copies():
                yield
        finally:
            self.cuts.edition += 1

    def all_cuts(self, count: int | None = None) -> Cuts:
        saved, split = self.saved[: self.size if count is None else count], 1 + self.cuts.dimensions
        return Cuts(saved[:, 0], saved[:, 1:split], saved[:, split:], self.cuts.floor)


as_pool = viewer(Pool)


@compiled
def _activate(pool: Pool, cut: int) -> None:
    put_active(pool.cuts, pool.cuts.active_count, cut)
    pool.cuts.active_count += 1
    pool.place[cut] = pool.cuts.active_count


@compiled
def _count_vote(pool: Pool, cut: int, change: int) -> None:
    if cut < 0:
        return
    pool.votes[cut] += change
    if pool.place[cut] == 0:
        _activate(pool, cut)
    elif pool.votes[cut] == max(change, 0):
        pool.dominated -= change


@compiled
def _rank(pool: Pool, voter: int, cut: int, value: float) -> int:
    """Put a cut among a voter's best, and return the cut that drops out."""
    first, at = voter * pool.level, (voter + 1) * pool.level - 1
    dropped = pool.best_cut[at]
    while at > first and value > pool.best_height[at - 1]:
        pool.best_cut[at], pool.best_height[at] = pool.best_cut[at - 1], pool.best_height[at - 1]
        at -= 1
    pool.best_cut[at], pool.best_height[at] = cut, value
    last = pool.best_height[first + pool.level - 1]
    pool.voters[(voter // WIDTH) * (pool.cuts.dimensions + 1) * WIDTH + voter % WIDTH] = last + _MARGIN * abs(last)
    return dropped


@compiled
def _offer_cut(pool: Pool, cut: int) -> None:
    """Offer a new cut to every voter."""
    width = pool.cuts.dimensions + 1
    row = offset(pool.cuts.rows, cut * width)
    for first in range(0, pool.voter_count, WIDTH):
        base = first * width
        values = fma(load(pool.voters, base + WIDTH), row[1], row[0])
        for d in range(2, width):
            values = fma(load(pool.voters, base + d * WIDTH), row[d], values)
        won = bits(values > load(pool.voters, base))
        while won:
            lane = first_bit(won)
            won &= won - 1
            if first + lane < pool.voter_count:
                value = row[0]
                for d in range(1, width):
                    value += pool.voters[base + d * WIDTH + lane] * row[d]
                _count_vote(pool, _rank(pool, first + lane, cut, value), -1)
                _count_vote(pool, cut, 1)


@compiled
def _add_voter(pool: Pool, state: Doubles) -> None:
    cuts, voter = pool.cuts, pool.voter_count
    width = cuts.dimensions + 1
    pool.voter_count += 1
    to_beat = offset(pool.voters, (voter // WIDTH) * width * WIDTH + voter % WIDTH)
    to_beat[0] = _NO_HEIGHT
    for d in range(1, width):
        to_beat[d * WIDTH] = state[d - 1]
    for at in range(voter * pool.level, (voter + 1) * pool.level):
        pool.best_cut[at], pool.best_height[at] = -1, _NO_HEIGHT
    for first in range(0, cuts.count, WIDTH):
        values = load(pool.blocks, first * width)
        for d in range(1, width):
            values = fma(load(pool.blocks, first * width + d * WIDTH), state[d - 1], values)
        higher = bits(values > to_beat[0])
        while higher:
            cut = first + first_bit(higher)
            higher &= higher - 1
            if cut < cuts.count and height(cuts, cut, state) > to_beat[0]:
                _rank(pool, voter, cut, height(cuts, cut, state))
    for at in range(voter * pool.level, (voter + 1) * pool.level):
        _count_vote(pool, pool.best_cut[at], 1)


@compiled
def _set_aside(pool: Pool) -> None:
    cuts = pool.cuts
    for place in range(cuts.active_count - 1, -1, -1):
        cut = cuts.active[place]
        if pool.votes[cut] == 0:
            pool.place[cuts.active[cuts.active_count - 1]] = place + 1
            pool.place[cut] = 0
            drop_active(cuts, place)
    pool.dominated = 0


@Entry
def _take_in(address: int, count: int) -> None:
    """Bring the saved cuts up to `count` into play."""
    pool = as_pool(address)
    cuts = pool.cuts
    width = cuts.dimensions + 1
    for cut in range(cuts.count, count):
        saved, row = offset(pool.saved, cut * (2 * width - 1)), offset(cuts.rows, cut * width)
        state = offset(saved, width)
        has_state = state[0] == state[0]
        row[0] = saved[0]
        for d in range(1, width):
            row[d] = saved[d]
            row[0] -= saved[d] * state[d - 1] if has_state else 0.0
        cuts.count += 1
        if pool.patience < 0:
            _activate(pool, cut)
            continue
        for d in range(width):
            pool.blocks[((cut // WIDTH) * width + d) * WIDTH + cut % WIDTH] = row[d]
        _offer_cut(pool, cut)
        if has_state:
            _add_voter(pool, state)
        else:
            # Nothing says where this cut matters, so it keeps a vote for good.
            _count_vote(pool, cut, 1)
        if pool.dominated >= max(pool.patience, 1):
            _set_aside(pool)
