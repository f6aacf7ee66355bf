"""The undiscounted infinite horizon of Foster (2018), sections 4.2 to 4.4."""

import numpy as np

from jade.arrays import Doubles
from jade.sddp.graph import PolicyGraph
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


def fresh_start(graph: PolicyGraph, terminal: Pool, rng: np.random.Generator) -> Doubles:
    """The initial storage, full lakes, or where a terminal cut was made.

    δ is a least distance. Measured along one chain alone, it settles on the cost of whatever rut the chain is in.
    """
    k, last = len(graph.initial_state), graph.problems[-1]
    visited, draw = terminal.all_cuts().states, rng.random()
    if draw < 1 / 2:
        return graph.initial_state
    state = visited[rng.integers(len(visited)), :k] if draw < 5 / 6 and len(visited) else last.upper[:k]
    return np.where(np.isfinite(state), np.clip(state, last.lower[:k], last.upper[:k]), graph.initial_state)


def as_cuts(rows: Doubles, shift: float = 0.0) -> Cuts:
    split = 1 + rows.shape[1] // 2
    return Cuts(rows[:, 0] - shift, rows[:, 1:split], rows[:, split:])
