"""A short training from one state, for the future cost at that very state."""

from collections.abc import Callable

import numpy as np

from jade.arrays import Doubles
from jade.problem.cuts import Node
from jade.sddp.passes import Expansion, ForwardPass
from jade.sddp.policy import Policy
from jade.sddp.risk import Risk

# The work, in iterations over the whole horizon.
_ITERATIONS_WORTH = 11
_MOST_PASSES = 200
# The cuts are poorest just after the state, so passes of these shares of what lies ahead take turns.
_DEPTHS = (1.0, 0.25, 0.5, 0.25)


def refine(
    policy: Policy,
    node: Node,
    point: Doubles,
    risk: Risk,
    rng: np.random.Generator,
    on_pass: Callable[[int, int], None],
) -> tuple[float, Doubles]:
    """The future cost at the end of a node's stage, and its slopes. New cuts go into `policy`."""
    graph, (stage, markov_state) = policy.graph, node
    k, first = len(graph.initial_state), (stage + 1) % graph.stages
    # On a cycle, a pass stops short of the stage that it began in, whose level would otherwise creep up.
    ahead = max(1, graph.stages - 1 if graph.cyclic else graph.stages - 1 - stage)
    forward, expansions = ForwardPass(policy, 1), [Expansion(policy, t, 1, 4) for t in range(graph.stages)]
    passes = min(_MOST_PASSES, round(_ITERATIONS_WORTH * graph.stages / (ahead * np.mean(_DEPTHS))))
    found = []
    for number in range(passes):
        steps = max(round(ahead * _DEPTHS[number % len(_DEPTHS)]), min(ahead, 6))
        after = np.array([markov_state]), point[None, k:]
        paths = graph.process.walk(graph.process.sampler(rng, 1, steps), 1, steps, first, after)
        points = forward.run(paths, point[None, :k])[0]
        for step in range(steps - 2, -1, -1):
            at = (first + step) % graph.stages
            cuts = expansions[(at + 1) % graph.stages].cuts(points[step], risk, graph.discounts[at])[0]
            for state, cut in enumerate(cuts):
                policy.pools[graph.index((at, state))].add(cut, points[step, 0])
        found.append(expansions[first].cuts(point[None], risk, graph.discounts[stage])[0][markov_state])
        on_pass(number + 1, passes)
    # The height only rises, but the slopes waver from pass to pass.
    return float(found[-1][0]), np.mean(found[-(len(found) // 4 + 1) :], axis=0)[1:]
