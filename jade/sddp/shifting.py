"""The last stage of a cycle, whose new cuts are lowered by δ before they join the old ones.

Call the last stage's cuts V, and what a further cycle makes of them W. While the level of V is still rising, each cut
of W would bury all earlier ones, though a policy needs only their slopes. Foster (2018), section 4, lowers W for an
undiscounted cycle. It serves a discounted one as well.

If W − V ≥ δ at every state, then δ is a lower bound on the average cost. With a discount d for the cycle,
V + δ / (1 − d) is under the true cost. `proof.py` finds such a δ.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from jade.arrays import Doubles
from jade.problem.cuts import Cuts, Node
from jade.sddp.graph import PolicyGraph
from jade.sddp.progress import Progress, TerminalUpdate
from jade.sddp.proof import Look, first_margins, tighten

# A discounted cycle is lowered by this quantile of the distances. The least one is set by the worst of a few passes,
# and would leave the level creeping up. Any shift is safe, since the bound rests on the proven one alone.
_SHIFT_QUANTILE = 0.4
# But it leads the proven δ by no more than that would gain in this many updates, or the bound could stick.
_LEAD_UPDATES = 12
_PACE_UPDATES = 3


@dataclass(frozen=True)
class Shifted:
    update: TerminalUpdate
    # The gathered cuts after lowering, by Markov state.
    cuts: dict[int, Cuts]
    margins: Doubles | None
    weakest: Doubles | None


def is_shifted(graph: PolicyGraph, explores: bool) -> bool:
    """A discounted cycle has a useful bound only if δ can be proven, which takes passes from all over the box."""
    return graph.average_cost or (graph.cyclic and explores and _can_prove(graph))


def _can_prove(graph: PolicyGraph) -> bool:
    # No cycle forgets a first decision, so the proof needs good cuts at all of them. Only a certain process gets those.
    return graph.box is not None and (graph.carrier is None or graph.mean_outcomes == 1)


def rise(graph: PolicyGraph, updates: list[TerminalUpdate]) -> float:
    """What the last stage's cuts can be raised by, and stay under the true cost."""
    if graph.average_cost or not updates:
        return 0.0
    return (updates[-1].proven or 0.0) / (1 - graph.discounts.prod())


def raised(graph: PolicyGraph, cuts: Mapping[Node, Cuts], amount: float) -> dict[Node, Cuts]:
    """Every stage's cuts, with `amount` more after the last one."""
    by_stage = amount * graph.weights[-1] / graph.weights
    return {
        node: replace(own, heights=own.heights + by_stage[node[0]], floor=own.floor + by_stage[node[0]])
        for node, own in cuts.items()
    }


def shift_gathered(
    graph: PolicyGraph, old: Mapping[int, Cuts], progress: Progress, iteration: int, look: Look, looks: int
) -> Shifted:
    """The next update. `old` is the last stage's cuts by Markov state. Nothing that is given is changed."""
    gathered, split = np.array(progress.gathered), 1 + graph.dimensions
    new = {s: Cuts(gathered[:, s, 0], gathered[:, s, 1:split], gathered[:, s, split:]) for s in old}
    unshifted = {state: _unshifted(graph, old[state], progress.updates).joined(new[state]) for state in old}
    distances = np.concatenate([unshifted[s].highest(new[s].states)[0] - old[s].highest(new[s].states)[0] for s in old])
    if graph.average_cost and not all(progress.explored):
        # A state that no policy comes back to can hold the least distance under the average cost for a long time.
        distances = distances[~np.tile(progress.explored, len(old))]
    shift = float(np.quantile(distances, 0.0 if graph.average_cost else _SHIFT_QUANTILE))
    margins, weakest, proven = None, None, None
    if _can_prove(graph):
        margins = first_margins(graph, old) if progress.margins is None else progress.margins.copy()
        weakest = tighten(graph, old, unshifted, margins, shift, look, looks)
        proven = float(margins.min())
        if not graph.average_cost:
            shift = float(np.clip(shift, proven, proven + _LEAD_UPDATES * _pace(progress.updates, proven)))
        margins = np.pad(margins, ((0, 0), (0, len(gathered))), constant_values=shift)
        proven = min(proven, shift) if np.isfinite(proven) else None
    count = len(gathered) + max(map(len, old.values()))
    update = TerminalUpdate(
        iteration, shift, float(distances.std()), float(distances.max()), count, len(gathered), proven
    )
    lowered = {state: replace(own, heights=own.heights - shift) for state, own in new.items()}
    return Shifted(update, lowered, margins, weakest)


def _pace(updates: list[TerminalUpdate], proven: float) -> float:
    """What the proven δ has lately gained in an update."""
    earlier = updates[-_PACE_UPDATES].proven if len(updates) >= _PACE_UPDATES else None
    return max(proven - (earlier or 0.0), 0.0) / _PACE_UPDATES


def _unshifted(graph: PolicyGraph, cuts: Cuts, updates: list[TerminalUpdate]) -> Cuts:
    """W so far. Cuts of an earlier run count as they are, unless they were lowered by an unknown δ."""
    shifts = np.repeat([update.shift for update in updates], [update.added for update in updates])
    earlier = len(cuts) - len(shifts)
    heights = cuts.heights + np.pad(shifts, (earlier, 0))
    if graph.average_cost:
        return Cuts(heights[earlier:], cuts.slopes[earlier:], cuts.states[earlier:])
    return replace(cuts, heights=heights)
