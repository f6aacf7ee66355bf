"""The undiscounted infinite horizon of Foster (2018), sections 4.2 to 4.4."""

import numpy as np

from jade.arrays import Doubles
from jade.sddp.pool import Pool
from jade.sddp.progress import TerminalUpdate
from jade.seam.cuts import Cuts


def measure(gathered: Doubles, pools: dict[int, Pool], iteration: int) -> TerminalUpdate:
    """`gathered` is the first stage's new cuts: cuts by Markov states by [height, slopes, state]."""
    distances = []
    for state, pool in pools.items():
        new = as_cuts(gathered[:, state])
        distances.append(new.highest(new.states)[0] - pool.all_cuts().highest(new.states)[0])
    found = np.concatenate(distances)
    count = len(gathered) + max(pool.size for pool in pools.values())
    return TerminalUpdate(iteration, float(found.min()), float(found.std()), float(found.max()), count)


def as_cuts(rows: Doubles, shift: float = 0.0) -> Cuts:
    split = 1 + rows.shape[1] // 2
    return Cuts(rows[:, 0] - shift, rows[:, 1:split], rows[:, split:])
