"""Spreads a week's load blocks over its hours, so that each block keeps its energy."""

import numpy as np

from jade.arrays import Doubles, Ints


def blocks_of_periods(period_demand: Doubles, block_demand_mw: Doubles, block_hours: Doubles) -> Ints:
    """The highest periods fill the highest block, and so on down, in proportion to the blocks' hours."""
    order = [b for b in np.argsort(-block_demand_mw, kind="stable") if block_hours[b] > 0]
    ends = np.floor(np.cumsum(block_hours[order]) / block_hours.sum() * len(period_demand) + 0.5).astype(np.int64)
    # Even a very short block gets a period.
    earlier = np.arange(len(order))
    ends = np.minimum(np.maximum.accumulate(np.maximum(ends - earlier, 1)), len(period_demand) - earlier[-1]) + earlier
    blocks = np.empty(len(period_demand), dtype=np.int64)
    blocks[np.argsort(-period_demand, kind="stable")] = np.repeat(order, np.diff(ends, prepend=0))
    return blocks


def scaled_by_block(shape: Doubles, blocks: Ints, block_means: Doubles) -> Doubles:
    """`shape`, scaled within each block to that block's mean. A block in which it is all 0 is flat."""
    means = (np.bincount(blocks, shape) / np.maximum(np.bincount(blocks), 1))[blocks]
    return block_means[blocks] * np.divide(shape, means, out=np.ones(len(shape)), where=means > 0)


def capped_to_energy(shape: Doubles, hours: Doubles, full_hours: float) -> Doubles:
    """`shape`, scaled and capped at 1, so that it gives as much as `full_hours` at full output."""
    lit = shape > 0
    if full_hours >= hours[lit].sum():
        # Even full output wherever it gives any is too little, so the other periods share the rest.
        return np.where(lit, 1.0, (full_hours - hours[lit].sum()) / (hours[~lit].sum() or 1))
    scales = np.append(0.0, np.unique(1 / shape[lit]))
    energies = np.minimum(scales[:, None] * shape, 1) @ hours
    return np.minimum(np.interp(full_hours, energies, scales) * shape, 1)
